"""What a person tells the repair. Each edit names a place, in the file's coordinates."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from citymend.model.arrays import Point
from citymend.model.outcome import Change, Labeller


@dataclass(frozen=True, slots=True)
class Override:
    """Forces space to be kept or removed. Of two that cover the same cell, the later wins.

    It covers the tetrahedron or cell that holds `place`, and also those whose centres lie within
    `radius` metres of it, or in the box that has `place` and `corner` as opposite corners.
    """

    action: Literal["preserve", "carve"]
    place: Point
    radius: float = 0.0
    corner: Point | None = None


@dataclass(frozen=True, slots=True)
class Relabel:
    """Gives a label to the polygon of the result that is nearest to `place`."""

    place: Point
    label: str


@dataclass(frozen=True, slots=True)
class DrawnFace:
    """A new face. With no `label`, it gets the one that its direction suggests."""

    ring: tuple[Point, ...]
    label: str | None = None


class VertexMove(NamedTuple):
    """Moves the vertex at `start` to `end`, in all polygons that share it."""

    start: Point
    end: Point


@dataclass(frozen=True, slots=True)
class PlaneCut:
    """Removes all that is beyond the plane through three points, as seen from `keep`."""

    plane: tuple[Point, Point, Point]
    keep: Point


@dataclass(frozen=True, slots=True)
class StoredPolygon:
    """A polygon of a stored solid.

    Attributes:
        source: its input polygon, as an index of `StoredSolid.inputs`; None for a new face. Its
            texture and its material come from there, and its id too if it `keeps_id`.
    """

    rings: tuple[tuple[Point, ...], ...]
    label: str | None = None
    source: int | None = None
    keeps_id: bool = False


@dataclass(frozen=True, slots=True)
class StoredSolid:
    """The result that a person accepted or shaped, with what its `Outcome` said of it.

    Attributes:
        solids: the polygons of each shell of each solid; `surfaces` are the sheets beside them.
        inputs: a hash of each input polygon, by which it is found again in any order.
    """

    solids: tuple[tuple[tuple[StoredPolygon, ...], ...], ...]
    surfaces: tuple[StoredPolygon, ...] = ()
    inputs: tuple[str, ...] = ()
    method: str | None = None
    labeller: Labeller | None = None
    change: Change | None = None
    volume_range: tuple[float, float] | None = None
    guessed_share: float | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Edits:
    """All the edits of one unit. The field names are the keys of a project file.

    Attributes:
        ignored: the input polygon nearest to each of these places is left out.
        closed: the hole whose boundary loop is nearest to each of these places is closed.
        decision: `accept` writes a valid result that is in doubt; `leave` keeps the input.
        ground: the height on which the unit stands. Walls drop to it from the open edges.
        extended: the polygon nearest to each of these places grows until it meets others.
        solid: is written in place of a new repair.
        included: the GlobalIds and IFC classes that take part in an envelope; `excluded` do not.
    """

    overrides: tuple[Override, ...] = ()
    ignored: tuple[Point, ...] = ()
    closed: tuple[Point, ...] = ()
    labels: tuple[Relabel, ...] = ()
    decision: Literal["accept", "leave"] | None = None
    drawn: tuple[DrawnFace, ...] = ()
    moved: tuple[VertexMove, ...] = ()
    ground: float | None = None
    extended: tuple[Point, ...] = ()
    cuts: tuple[PlaneCut, ...] = ()
    solid: StoredSolid | None = None
    included: tuple[str, ...] = ()
    excluded: tuple[str, ...] = ()

    @property
    def changes_input(self) -> bool:
        """Whether any edit changes the polygons that the methods start from."""
        listed = (self.ignored, self.closed, self.drawn, self.moved, self.extended, self.cuts)
        return any(listed) or self.ground is not None

    @property
    def reshapes(self) -> bool:
        """Whether any edit bears on geometry."""
        return bool(self.overrides) or self.changes_input


NO_EDITS = Edits()
