"""Barriers: the elements that can part inside from outside, simplified and grouped by building."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from citymend.bim.body import ElementBody
from citymend.bim.boxing import bounding_box, box_of_opening, convex_hull, main_axes
from citymend.formats.ifc.reading import Element
from citymend.geometry.boxes import overlapping
from citymend.geometry.grouping import parts_of
from citymend.geometry.rays import Tree, tree_of
from citymend.geometry.triangle_soup import area_vectors, volume_of
from citymend.model.arrays import Bools, Floats, Ints

_DETAILED = 40  # triangles; a profile with more brings more planes than it is worth
_SLENDER = 0.6  # metres across, up to which a detailed member is replaced by its box
_BOX_LIKE = 0.6  # of its box that such a member's hull fills at least, so that it is straight
_UPRIGHT = 0.1  # the largest z of a normal that shows the direction of the walls


@dataclass(frozen=True, eq=False)
class Barriers:
    """Some elements that have bodies, with all their triangles."""

    elements: list[Element]

    @cached_property
    def corners(self) -> Floats:
        """(m, 3, 3) triangles."""
        return np.concatenate([item for element in self.elements for item in element.items])

    @cached_property
    def owners(self) -> Ints:
        """(m,) the element of each triangle."""
        sizes = [sum(map(len, element.items)) for element in self.elements]
        return np.repeat(np.arange(len(sizes)), sizes)

    @cached_property
    def areas(self) -> Floats:
        """(m,) of the triangles."""
        return np.linalg.norm(area_vectors(self.corners), axis=1)

    @cached_property
    def tree(self) -> Tree:
        """The triangles, indexed for rays and distances."""
        return tree_of(self.corners)

    @cached_property
    def axes(self) -> Floats:
        """(3, 3) the two directions in which most walls run, and up."""
        vectors = area_vectors(self.corners)
        upright = np.abs(vectors[:, 2]) < _UPRIGHT * self.areas
        angles = np.degrees(np.arctan2(vectors[upright, 1], vectors[upright, 0]))
        votes = np.bincount(np.rint(angles * 10).astype(int) % 900, self.areas[upright], 1)
        c, s = np.cos(turn := np.radians(votes.argmax() / 10)), np.sin(turn)
        return np.array([[c, s, 0], [-s, c, 0], [0, 0, 1]])

    def contains(self, points: Floats) -> Bools:
        """Which of (n, 3) points lie within an element. Spaces are no material."""
        items = (item for e in self.elements if e.role != "space" for item in e.items)
        return ElementBody(None, tuple(items)).contains(points)


def simplified(elements: list[Element]) -> list[Element]:
    """The elements that take part, with boxes for doors, windows and detailed profiles."""
    by_number, result = {element.number: element for element in elements}, []
    for element in elements:
        if not (element.role and element.items):
            continue
        if element.role in ("door", "window"):
            box = box_of_opening(element, by_number)
            result.append(element if box is None else replace(element, items=(box,)))
        elif element.role in ("structure", "fitting"):
            result.append(replace(element, items=tuple(map(_boxed_profile, element.items))))
        else:
            result.append(element)
    return result


def _boxed_profile(item: Floats) -> Floats:
    """The box around an I-beam, a mullion or a round column; any other item as it is."""
    if len(item) <= _DETAILED:
        return item
    points, axes = item.reshape(-1, 3), main_axes(item)
    if np.median(np.ptp(points @ axes.T, axis=0)) > _SLENDER:
        return item
    box, hull = bounding_box(points, axes), convex_hull(points)
    if box is None or hull is None or volume_of(hull) < _BOX_LIKE * volume_of(box):
        return item
    return box


def clusters(elements: list[Element], gap: float) -> Iterator[list[Element]]:
    """The sets of elements whose boxes come within `gap` metres of each other."""
    if not elements:
        return
    boxes = boxes_of(elements, Barriers(elements).axes, gap / 2)
    parts = parts_of(len(elements), overlapping(boxes, boxes))
    for part in range(parts.max() + 1):
        yield [elements[index] for index in np.flatnonzero(parts == part)]


def boxes_of(elements: list[Element], axes: Floats, margin: float = 0.0) -> Floats:
    """(n, 6) each element's lower and upper corner along (3, 3) axes."""
    points = (np.concatenate(element.items).reshape(-1, 3) @ axes.T for element in elements)
    return np.array([[*p.min(axis=0) - margin, *p.max(axis=0) + margin] for p in points])


def touching(elements: list[Element], others: list[Element], gap: float) -> list[Element]:
    """Those of the `others` whose boxes come within `gap` metres of an element's."""
    if not (elements and others):
        return []
    axes = Barriers(elements).axes
    pairs = overlapping(boxes_of(others, axes, gap), boxes_of(elements, axes))
    return [others[index] for index in np.unique(pairs[:, 0])]
