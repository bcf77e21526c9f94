"""The shape into which several parts of a building are merged."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from citymend.model.arrays import Floats
from citymend.model.frame import Frame
from citymend.model.shape import Polygon, Shape

ABSORBED = Shape()  # the new shape of a part that is merged into another


@dataclass(frozen=True, slots=True, eq=False)
class MergedShape(Shape):
    """The new shape of the first of its `members`, in that unit's frame.

    Attributes:
        members: the ids of the merged units. A polygon's `source` counts through their input
            polygons in this order, as `joined` lists them.
    """

    members: tuple[str, ...] = ()


def transformed(points: Floats, source: Frame, target: Frame) -> Floats:
    """(..., 3) points of one frame in another frame of the same file."""
    return points if source is target else target.to_local(source.to_file(points))


def moved(polygon: Polygon, source: Frame, target: Frame, offset: int = 0) -> Polygon:
    """A polygon in another frame of the same file, with `offset` added to its source."""
    rings = tuple(transformed(ring, source, target) for ring in polygon.rings)
    number = None if polygon.source is None else polygon.source + offset
    return replace(polygon, rings=rings, source=number)


def joined(inputs: Sequence[tuple[Shape, Frame]]) -> Shape:
    """The polygons of several units as surfaces in the first frame, each its own source."""
    polygons: list[Polygon] = []
    for shape, frame in inputs:
        polygons += [moved(p, frame, inputs[0][1], len(polygons)) for p in shape.polygons]
    return Shape(surfaces=tuple(polygons))
