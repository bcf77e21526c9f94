"""From a file's elements to closed bodies that can be partitioned."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from citymend.bim.body import Body
from citymend.bim.boxing import box_of, plug_of
from citymend.bim.manifold import defect
from citymend.bim.mending import close
from citymend.formats.ifc.reading import Element
from citymend.model.arrays import Floats


@dataclass(frozen=True, slots=True, eq=False)
class Closed:
    """An element after the manifoldness test.

    Attributes:
        defects: the error code and the (3,) place of each item that failed it.
        items: its solids, with those that failed rebuilt, or dropped if they enclose nothing.
    """

    defects: tuple[tuple[int, Floats], ...]
    items: tuple[Floats, ...]
    body: Body


def bodies_of(elements: list[Element]) -> list[Closed]:
    """Test and close each element, and box the doors and windows."""
    by_number = {element.number: element for element in elements}
    closed = []
    for element in elements:
        found = [defect(item) if element.label else None for item in element.items]
        items = tuple(
            solid
            for item, fault in zip(element.items, found, strict=True)
            for solid in (close(item) if fault else (item,))
        )
        body = Body(element.label, items, element.voids)
        if body.boxed and element.items:
            box = _box(element, by_number)
            body = Body(element.label, () if box is None else (box,))
        closed.append(Closed(tuple(filter(None, found)), items, body))
    return closed


def _box(element: Element, by_number: dict[int, Element]) -> Floats | None:
    """The hole that a door or window fills; without one, the box around it."""
    hosts = [by_number[number].items for number in element.hosts if number in by_number]
    if element.opening is not None:
        plug = plug_of(element.opening, [np.concatenate(items) for items in hosts if items])
        if plug is not None:
            return plug
    return box_of(np.concatenate(element.items).reshape(-1, 3), element.placement[:3, :3].T)
