"""Pictures for the envelope of an IFC model: the elements that take part, and the leaks."""

from collections.abc import Sequence

import numpy as np

from citymend.studio_api.data import Edits, Fault
from citymend_studio.pictures.picture import DrawStyle, Layer, LegendEntry, Picture
from citymend_studio.pictures.surfaces import label_entry, polygons_picture
from citymend_studio.state.city import UnitModel

LEAK = 722  # the code of a leak


def elements_picture(model: UnitModel, edits: Edits, style: DrawStyle) -> Picture:
    """The elements by class, with those that a person has ignored or included marked."""

    def key(label: str | None, name: str | None) -> LegendEntry:
        for word in reversed((name or "").split()):  # the GlobalId prevails over the class
            if word in edits.excluded:
                return "dropped", "Ignored"
            if word in edits.included:
                return "added", "Included"
        return ("other", "Other") if (label or "").startswith("Ifc") else label_entry(label)

    pairs = [(polygon.label, polygon.id) for polygon in model.unit.shape.polygons]
    keys = {pair: key(*pair) for pair in set(pairs)}
    return polygons_picture(model.mesh, [keys[pair] for pair in pairs], style, "input")


def add_leaks(
    picture: Picture, faults: Sequence[Fault], model: UnitModel, style: DrawStyle
) -> None:
    """Draw each leak's way from the outside to the inside, so that it shows through the walls."""
    paths = [model.to_local(fault.path) for fault in faults if fault.code == LEAK]
    if paths and not style.view.explode:
        lines = np.concatenate([np.stack([path[:-1], path[1:]], axis=1) for path in paths])
        ends, colour = np.array([path[-1:] for path in paths]), style.theme.rgb("fault")
        picture.layers["leaks"] = Layer(lines, colour, width=4, depth="top")
        picture.layers["leak ends"] = Layer(ends, colour, width=10, depth="top")
        picture.legend.append(("fault", "Leak"))
