"""Apply a person's edits to a unit, and relate a result of the edited unit to the file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from citymend.geometry.rays import nearest, tree_of
from citymend.geometry.triangulation import triangulate
from citymend.model.arrays import Bools, Floats, Point
from citymend.model.edits import Edits, VertexMove
from citymend.model.shape import Polygon, Shape
from citymend.model.unit import Unit
from citymend.pipeline.editing.cut import cut
from citymend.pipeline.editing.draft import Draft
from citymend.pipeline.editing.extension import extension
from citymend.pipeline.editing.ground import set_ground
from citymend.pipeline.prepare.boundary_loops import cycles, graph_of

_VERTEX_REACH = 0.01  # metres within which a place names a vertex: it may be typed to centimetres
_FOLLOWED = 0.05  # metres within which a result follows an edit; welding noisy input moves it so
_MAX_MISSED = 0.1  # the share of a face that may be off the result unsaid, as where it overshoots


@dataclass(frozen=True, eq=False)
class EditedInput:
    """A unit with a person's edits applied.

    Attributes:
        unit: what the methods take as their input. Each polygon, new ones too, is its own source.
        draft: the same polygons with the file's sources, and the record of the edits.
        numbers: the draft's number of each polygon of `unit`.
        drawn: the polygons of `unit` that a person drew.
    """

    unit: Unit
    draft: Draft
    numbers: Sequence[int] = ()
    drawn: Sequence[int] = ()

    @property
    def is_changed(self) -> bool:
        """Whether any edit could be followed."""
        return self.unit is not self.draft.unit

    def with_file_sources(self, shape: Shape) -> Shape:
        """A result with the file's polygons as sources. New faces outside its solids are left."""
        given = self.unit.shape.polygons

        def restored(polygon: Polygon) -> Polygon:
            if polygon.source is None:
                return polygon
            own = self.draft.polygons[self.numbers[polygon.source]]
            if polygon is given[polygon.source]:
                return own
            return replace(polygon, source=own.source, label=own.label)

        shape = shape.mapped(restored)
        return Shape(shape.solids, tuple(p for p in shape.surfaces if p.source is not None))

    def unfollowed(self, shape: Shape) -> Iterator[str]:
        """A sentence for each edit that was applied, and that a result does not show."""
        vertices, triangles, _ = triangulate(shape.polygons)
        tree = tree_of(vertices[triangles])
        for points, weights, name in self.draft.wanted:
            missed = weights[nearest(tree, points, _FOLLOWED)[0] < 0].sum() / weights.sum()
            if missed > _MAX_MISSED:
                extent = "not" if missed > 1 - _MAX_MISSED else "only in part"
                yield f"{name} is {extent} on the surface of the result."
        corners = np.concatenate([polygon.rings[0] for polygon in shape.boundary])
        for point, normal, name in self.draft.limits:
            if abs(gap := ((corners - point) @ normal).max()) > _FOLLOWED:
                yield f"{name} was not followed: the solid ends {abs(gap):.2f} m from it."


def apply_edits(unit: Unit, edits: Edits, weld: float) -> EditedInput:
    """Ignore, draw, move, extend, close, set the ground and cut, in that order."""
    if not edits.changes_input:
        return EditedInput(unit, Draft(unit, weld))
    return _applied(unit, replace(edits, overrides=(), labels=(), solid=None), weld)


@lru_cache(maxsize=1)  # a replay runs the methods more than once
def _applied(unit: Unit, edits: Edits, weld: float) -> EditedInput:
    draft = Draft(unit, weld)
    _ignore(draft, edits.ignored)
    _draw(draft, edits)
    waiting = [move for move in edits.moved if not _move(draft, move)]
    extended = [_extend(draft, number) for number in draft.nearest(edits.extended)]
    draft.did("extended {} face{}", sum(extended))
    if edits.extended and not (extended and all(extended)):
        draft.notes.append("A face was not extended: it has no open edge that would meet anything.")
    _close(draft, edits.closed)
    if edits.ground is not None:
        set_ground(draft, edits.ground)
    for index, each in enumerate(edits.cuts, 1):
        cut(draft, each, f"Cut {index}")
    lost = [move for move in waiting if not _move(draft, move)]  # later edits make vertices too
    draft.notes += [f"No vertex is at {_text(move.start)}, so none was moved." for move in lost]
    if count := len(edits.moved) - len(lost):
        draft.actions.append(f"moved {count} {'vertex' if count == 1 else 'vertices'}")
    if draft.polygons == dict(enumerate(unit.shape.polygons)):
        return EditedInput(unit, draft)
    return _as_input(draft, len(edits.drawn))


def _ignore(draft: Draft, places: Sequence[Point]) -> None:
    numbers = draft.nearest(places)
    for number in numbers:
        del draft.polygons[number]
    draft.did("ignored {} polygon{}", len(numbers))


def _draw(draft: Draft, edits: Edits) -> None:
    before = len(draft.polygons)
    starts, ends = (draft.local([move[end] for move in edits.moved]) for end in (0, 1))
    for index, face in enumerate(edits.drawn, 1):
        if not (polygon := draft.add([draft.placed(draft.local(face.ring))], face.label)):
            draft.notes.append(f"Drawn face {index} was left out: it has no area.")
            continue
        ring = polygon.rings[0]
        for start, end in zip(starts, ends, strict=True):
            ring = np.where(np.linalg.norm(ring - start, axis=1)[:, None] > draft.weld, ring, end)
        draft.want(Polygon((ring,)), f"Drawn face {index}")
    draft.did("drew {} face{}", len(draft.polygons) - before)


def _move(draft: Draft, move: VertexMove) -> bool:
    """Move a vertex with those that would be welded to it. Returns whether there is one."""
    points, (start, end) = draft.points, draft.local(move)
    gaps = np.linalg.norm(points - start, axis=1)
    if gaps.min(initial=np.inf) > max(_VERTEX_REACH, draft.weld):
        return False

    def is_it(ring: Floats) -> Bools:
        return np.linalg.norm(ring - points[gaps.argmin()], axis=1) <= draft.weld

    end = draft.placed(end[None], points[~is_it(points)])
    draft.move(lambda ring: np.where(is_it(ring)[:, None], end, ring))
    draft.wanted = [w for w in draft.wanted if not (len(w[0]) == 1 and is_it(w[0])[0])]
    draft.wanted.append((end, np.ones(1), f"The vertex that was moved to {_text(move.end)}"))
    return True


def _extend(draft: Draft, number: int) -> bool:
    """Grow a polygon in its plane. Returns whether it met anything."""
    vertices, triangles, _ = triangulate([p for key, p in draft.polygons.items() if key != number])
    if not (found := extension(draft.polygons[number].rings, vertices[triangles])):
        return False
    for gain in found.gains:
        draft.want(Polygon(tuple(gain)), "An extended face")
    draft.redraw(number, [draft.placed(ring) for ring in found.rings])
    return True


def _close(draft: Draft, places: Sequence[Point]) -> None:
    if not places:
        return
    vertices, edges = draft.open_edges()
    rings = [vertices[loop] for loop in cycles(graph_of(edges.tolist()))]
    if not rings:
        draft.notes.append("No hole was closed: there is none.")
        return
    sides = np.vstack([np.stack([r, r, np.roll(r, 1, axis=0)], axis=1) for r in rings])
    owners = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
    chosen = np.unique(owners[nearest(tree_of(sides), draft.local(places), np.inf)[0]])
    caps = [cap for index in chosen if (cap := draft.add([rings[index]]))]
    for cap in caps:
        draft.want(cap, "The cap of a closed hole")
    draft.did("closed {} chosen hole{}", len(caps))


def _as_input(draft: Draft, drawn: int) -> EditedInput:
    """New faces join the first shell, last and with no label, so that the file's win overlaps."""
    shape, count = draft.unit.shape, iter(range(draft.count))
    solids = [[[next(count) for _ in shell] for shell in solid] for solid in shape.solids]
    surfaces = [next(count) for _ in shape.surfaces]
    (solids[0][0] if solids and solids[0] else surfaces).extend(count)
    numbers: list[int] = []

    def present(group: list[int]) -> Iterator[Polygon]:
        for number in filter(draft.polygons.__contains__, group):
            polygon = draft.polygons[number]
            label = None if polygon.source is None else polygon.label
            yield replace(polygon, source=len(numbers), label=label)
            numbers.append(number)

    shells = [[tuple(present(shell)) for shell in solid] for solid in solids]
    bodies = tuple(tuple(filter(None, solid)) for solid in shells if any(solid))
    unit = replace(draft.unit, shape=Shape(bodies, tuple(present(surfaces))))
    first = len(shape.polygons)
    return EditedInput(
        unit, draft, numbers, [i for i, n in enumerate(numbers) if first <= n < first + drawn]
    )


def _text(place: Point) -> str:
    return f"({', '.join(f'{value:.12g}' for value in place)})"
