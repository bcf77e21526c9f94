"""The picture of the kinetic method's polygons as they grow."""

from dataclasses import replace

from citymend_studio.pictures.picture import DrawStyle, LegendEntry, Picture
from citymend_studio.pictures.surfaces import label_entry, polygons_picture
from citymend_studio.state.city import UnitModel
from citymend_studio.state.replay_data import GrowthFrame

_GUIDE: LegendEntry = ("added", "Where faces are missing")


def growth_picture(model: UnitModel, frame: GrowthFrame, style: DrawStyle) -> Picture:
    """The grown polygons are seen through, so that the building stays in sight among them."""
    keys = [*(label_entry(polygon.label) for polygon in model.unit.shape.polygons), _GUIDE]
    picture = polygons_picture(model.mesh, keys[:-1], style)
    glassy = replace(style, view=replace(style.view, see_through=True))
    grown = polygons_picture(frame.mesh, [keys[source] for source in frame.sources], glassy)
    picture.layers["grown"] = replace(grown.layers["polygons"], depth="back")
    picture.layers["grown edges"] = grown.layers["edges"]
    picture.legend = sorted({*keys[:-1], *grown.legend})
    return picture
