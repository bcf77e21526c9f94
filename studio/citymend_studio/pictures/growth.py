"""Pictures of the kinetic method: the polygons as they grow, and the cells that they leave."""

from dataclasses import replace

import numpy as np

from citymend_studio.pictures.cells import cells_picture
from citymend_studio.pictures.picture import DrawStyle, Layer, LegendEntry, Picture
from citymend_studio.pictures.surfaces import label_entry, polygons_picture
from citymend_studio.state.city import UnitModel
from citymend_studio.state.replay_data import CellMesh, Growth, GrowthFrame
from citymend_studio.state.view import Colouring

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


def labelled_cells_picture(
    growth: Growth, cells: CellMesh, colouring: Colouring, style: DrawStyle
) -> Picture:
    """The cells that are inside, and the outlines of their neighbours outside."""
    face, cell, beyond = cells.sides
    theme, legend = style.theme, [("preserved", "Inside"), ("wire", "Outside")]
    colours = np.tile(theme.rgb("preserved"), (len(face), 1))
    if colouring == "confidence":
        sureness = np.clip(2 * growth.confidence[cell, None] - 1, 0, 1)
        colours = theme.rgb("unsure") + sureness * (theme.rgb("sure") - theme.rgb("unsure"))
        legend = [("sure", "Inside, sure"), ("unsure", "Inside, unsure"), ("wire", "Outside")]
    picture = cells_picture(cells, growth.inside, colours, None, style)
    enclosed = np.ones(len(cells.centres), bool)
    enclosed[cells.beside[cells.beside[:, 1] < 0, 0]] = False
    touching = np.bincount(cell, growth.inside[beyond] & (beyond >= 0)) > 0
    outside = (enclosed & touching & ~growth.inside & picture.shows(cells.centres))[cell]
    around = cells.faces.take(face[outside]).shifted(style.spread(cells.centres[cell[outside]]))
    picture.layers["outside"] = Layer(around.edges, style.faint_colour)
    if picture.target:
        picture.target = replace(picture.target, within=picture.target.within & enclosed)
    picture.legend = legend
    return picture
