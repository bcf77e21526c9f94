"""Prepare a file's elements for the partition: make them watertight, and box the openings."""

from contextlib import suppress
from dataclasses import dataclass

from citymend.bim.body import ElementBody
from citymend.bim.boxing import box_of_opening
from citymend.bim.manifold import INSIDE_OUT, manifold_error, manifold_solids
from citymend.formats.ifc.reading import Element
from citymend.model.arrays import Floats
from citymend.model.options import Options
from citymend.model.shape import Polygon, Shape
from citymend.model.unit import Unit
from citymend.pipeline.label.graph_cut import graph_cut
from citymend.pipeline.label.visibility import visibility_votes
from citymend.pipeline.partition.kinetic.partition import kinetic_partitions
from citymend.pipeline.prepare.original import Original
from citymend.pipeline.refusal import Refusal


@dataclass(frozen=True, slots=True, eq=False)
class PreparedElement:
    """An element after the manifoldness test.

    Attributes:
        errors: the error code and the (3,) place of each item that failed it.
        items: its solids, with those that failed rebuilt, or dropped if they enclose nothing.
    """

    errors: tuple[tuple[int, Floats], ...]
    items: tuple[Floats, ...]
    body: ElementBody


def prepare_elements(elements: list[Element]) -> list[PreparedElement]:
    """Test and close each element, and box the doors and windows."""
    by_number = {element.number: element for element in elements}
    prepared = []
    for element in elements:
        found = [manifold_error(item) if element.label else None for item in element.items]
        items = tuple(
            solid
            for item, fault in zip(element.items, found, strict=True)
            for solid in (_make_watertight(item, fault[0]) if fault else (item,))
        )
        body = ElementBody(element.label, items, element.voids)
        if body.boxed and element.items:
            box = box_of_opening(element, by_number)
            body = ElementBody(element.label, () if box is None else (box,))
        prepared.append(PreparedElement(tuple(filter(None, found)), items, body))
    return prepared


def _make_watertight(item: Floats, code: int) -> tuple[Floats, ...]:
    """Manifold solids for (m, 3, 3) triangles that bound none; nothing if they enclose nothing."""
    if code == INSIDE_OUT and manifold_error(turned := item[:, ::-1]) is None:
        return (turned,)
    unit = Unit("", "4", Shape(surfaces=tuple(Polygon((triangle,)) for triangle in item)))
    with suppress(Refusal):
        for partition in kinetic_partitions(Original(unit), Options().weld):
            cells, cut = partition.cells, graph_cut(partition, visibility_votes(partition))
            if solids := manifold_solids(cells, cells.neighbours(cells.areas)[0], cut.inside):
                return solids
    return ()
