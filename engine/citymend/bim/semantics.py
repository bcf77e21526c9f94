"""The semantic labelling of the 2022 paper (section 4.3): a class for each cell, and a confidence.

The data term asks what the elements around a cell declare, and also whether their shapes suit
that. So the cells of an element that has the wrong class take the right one.
"""

from dataclasses import dataclass

import numpy as np

from citymend.bim.body import CLASSES
from citymend.bim.expansion import alpha_expansion
from citymend.bim.labelling import class_table
from citymend.bim.occupancy import Occupancy
from citymend.formats.ifc.reading import Element
from citymend.geometry.triangle_soup import area_vectors, volume_of
from citymend.model.arrays import Floats, Ints

# Costs for each square metre of a cell. A shape that rules a class out outweighs a declaration,
# and that outweighs the neighbours, which cost at most twice lambda.
_UNDECLARED, _MISFIT, _UNUSUAL = 2.0, 5.0, 0.3
_SHARPNESS = 2.0  # turns those costs into odds: an uncontested declaration is about 95% sure
_UPRIGHT, _LEVEL = 0.3, 0.97  # the z of a normal, below and above which a face is that
_MOSTLY = 0.8  # of a body's area
_MIN_PLATE = 2.0  # square metres; the direction of a smaller body says little, as with a kerb
_THIN, _THICK = 0.3, 0.8  # metres: no room is thinner, and no wall or slab is thicker
_MAX_PANE = 8.0  # square metres, above which a solid plate in no opening is no door or window
_SOLID_PANE = 0.1  # metres of material, which glass and leaves do not reach


@dataclass(frozen=True, slots=True, eq=False)
class CellClasses:
    """For each cell, its class as an index into `CLASSES`, and the confidence in it, up to 1."""

    classes: Ints
    confidence: Floats

    def of(self, cells: Ints, volumes: Floats) -> tuple[str, float] | None:
        """The class that has most of some cells' volume, and the mean confidence in it."""
        if not len(cells):
            return None
        weights = volumes[cells] / volumes[cells].sum()
        support = np.bincount(self.classes[cells], weights * self.confidence[cells])
        return CLASSES[support.argmax()], round(float(support.max()), 3)


def classify_cells(occupancy: Occupancy, elements: list[Element], smoothness: float) -> CellClasses:
    """Label all cells by alpha-expansion. `elements` run parallel to the occupancy's bodies."""
    pairs, areas, count = occupancy.pairs, occupancy.areas, len(occupancy.partition)
    rates = np.full((count, len(CLASSES)), np.inf)
    top = max(item[..., 2].max() for element in elements for item in element.items)
    for element, cells in zip(elements, occupancy.claims, strict=False):
        if len(cells):
            rates[cells] = np.minimum(rates[cells], _element_rates(element, top))
    empty = occupancy.counts == 0
    outside = occupancy.open_air(empty)
    rates[empty] = _UNDECLARED
    rates[empty & ~outside, CLASSES.index("space")] = 0
    rates[outside] = np.where(np.array(CLASSES) == "outside", 0, _MISFIT)

    sizes = np.bincount(pairs.ravel(), np.repeat(areas, 2), count)[:, None] / 2 + 1e-30
    costs, weights, table = rates * sizes, smoothness * areas, class_table()
    classes = alpha_expansion(costs, pairs, weights, table)
    for near, far in (pairs.T, pairs.T[::-1]):
        np.add.at(costs, near, weights[:, None] * table[classes[far]])
    odds = np.exp(-_SHARPNESS * (costs - costs.min(axis=1, keepdims=True)) / sizes)
    return CellClasses(classes, odds[np.arange(count), classes] / odds.sum(axis=1))


def _element_rates(element: Element, top: float) -> Floats:
    """What each class costs within an element, by its declared class and its shape."""
    corners = np.concatenate(element.items)
    vectors = area_vectors(corners)
    areas = np.linalg.norm(vectors, axis=1)
    slopes, area = np.abs(vectors[:, 2]) / np.maximum(areas, 1e-30), areas.sum() / 2
    thickness = sum(abs(volume_of(item)) for item in element.items) / area
    is_plate = area > _MIN_PLATE and thickness < _THICK
    upright = areas[slopes < _UPRIGHT].sum() > _MOSTLY * 2 * area
    lying = areas[slopes >= _UPRIGHT].sum() > _MOSTLY * 2 * area
    pitched = areas[(slopes >= _UPRIGHT) & (slopes < _LEVEL)].sum() > _MOSTLY * 2 * area
    massive = thickness >= _THICK
    no_pane = element.opening is None and area > _MAX_PANE and thickness > _SOLID_PANE
    on_top = corners[..., 2].max() > top - _THICK
    misfits = {
        "wall": massive or (is_plate and lying),
        "slab": massive or (is_plate and upright),
        "roof": (massive and not on_top) or (is_plate and upright),
        "space": is_plate and thickness < _THIN and (upright or lying),
        "door": no_pane,
        "window": no_pane,
        "outside": True,
    }
    unusual = {"slab": pitched or on_top, "roof": not (pitched or on_top), "space": is_plate}
    return np.array(
        [
            _UNDECLARED * (name != element.label)
            + _MISFIT * misfits[name]
            + _UNUSUAL * unusual.get(name, name != "wall")
            for name in CLASSES
        ]
    )
