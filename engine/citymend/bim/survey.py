"""The overlap, gap and semantic tests (section 7), made on a kinetic partition of the elements."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from citymend.bim.body import Body
from citymend.geometry import rays
from citymend.model.arrays import Bools, Floats, Ints, as_point
from citymend.pipeline.partition.components import components
from citymend.pipeline.partition.kinetic.coplanarity import (
    Coplanarity,
    area_vectors,
    group,
    supports_of,
)
from citymend.pipeline.partition.kinetic.growth import grow
from citymend.pipeline.partition.kinetic.kinetic_complex import KineticComplex

WIDEST_GAP = 0.1  # metres; anything wider is taken to be meant
LEAST_ROOM = 1.0  # cubic metres; an enclosed volume below this is a gap, not a missing space
_FACING = np.cos(np.radians(5))  # how nearly parallel the two sides of a gap are


@dataclass(frozen=True, slots=True, eq=False)
class Flaw:
    """Cells that are claimed twice, or that should be claimed and are not.

    Attributes:
        bodies: the two that overlap, or that face each other across a gap; for a pocket or a room,
            those around it, the one with the most area first.
        width: metres.
        across: for a gap, the (3,) direction from one side to the other.
    """

    kind: Literal["overlap", "gap", "pocket", "room"]
    bodies: tuple[int, ...]
    cells: Ints
    volume: float
    width: float
    place: Floats
    across: Floats | None = None


@dataclass(frozen=True, slots=True, eq=False)
class Survey:
    """A partition of a building, with who claims each cell.

    Attributes:
        pairs: (k, 2) neighbouring cells; `areas` has the area between them.
        claims: for each body, the cells inside it; none for a body without a class.
        counts: for each cell, how many bodies claim it.
    """

    bodies: list[Body]
    partition: KineticComplex
    pairs: Ints
    areas: Floats
    claims: list[Ints]
    counts: Ints
    flaws: list[Flaw]

    def members(self, cells: Ints) -> Bools:
        """A list of cells as a mask."""
        mask = np.zeros(len(self.partition), bool)
        mask[cells] = True
        return mask

    def width(self, cells: Ints) -> float:
        """How thick some cells are, were they a plate: twice their volume over their area."""
        sides = self.members(cells)[self.pairs]
        area = self.areas[sides[:, 0] != sides[:, 1]].sum()
        return float(2 * self.partition.volumes[cells].sum() / max(area, 1e-30))

    def owners(self) -> Ints:
        """For each cell the last body that claims it, or -1."""
        owners = np.full(len(self.partition), -1)
        for body, cells in enumerate(self.claims):
            owners[cells] = body
        return owners

    def open_air(self, empty: Bools) -> Bools:
        """Those of the empty cells that can be reached from the box."""
        border = self.members(self.partition.border)
        parts = [cells for cells in components(empty | border, self.pairs) if border[cells].any()]
        return self.members(np.concatenate(parts))


def survey(bodies: list[Body], tolerance: float, seconds: float) -> Survey:
    """Partition closed bodies and find their flaws that are thicker than `tolerance` metres.

    Raises:
        TooLargeError: if the partition takes more than `seconds`.
    """
    items = [(k, item) for k, body in enumerate(bodies) if body.label for item in body.items]
    corners = np.concatenate([item for _, item in items])
    sizes = [len(item) for _, item in items]
    planes, plane_of = group(corners, np.arange(len(corners)), Coplanarity.widened(tolerance))
    # With a head start of one gap, each polygon closes off the gaps at its edges.
    supports = supports_of(planes, corners, plane_of, WIDEST_GAP, 1.1 * WIDEST_GAP)
    low, high = corners.min(axis=(0, 1)) - 1, corners.max(axis=(0, 1)) + 1
    partition = grow(supports, low, high, seconds=seconds)

    own = np.vstack([planes, np.zeros(4)])[plane_of]
    heights = np.einsum("tkd,td->tk", corners, own[:, :3]) + own[:, 3:]
    flush = corners - heights[..., None] * own[:, None, :3]
    held: list[list[Floats]] = [[] for _ in bodies]
    for (k, _), item in zip(items, np.split(flush, np.cumsum(sizes)[:-1]), strict=True):
        held[k].append(item)
    claims = [
        np.setdiff1d(
            np.flatnonzero(Body(None, tuple(own)).holds(partition.centres)), partition.border
        )
        for own in held
    ]
    counts = np.bincount(np.concatenate(claims), minlength=len(partition))
    found = Survey(bodies, partition, *partition.neighbours(partition.areas), claims, counts, [])
    found.flaws.extend(_overlaps(found, tolerance))
    found.flaws.extend(_gaps(found, flush, np.repeat([k for k, _ in items], sizes), tolerance))
    found.flaws.extend(_voids(found, tolerance))
    return found


def _flaw(
    found: Survey,
    kind: Literal["overlap", "gap", "pocket", "room"],
    bodies: tuple[int, ...],
    cells: Ints,
    width: float,
    across: Floats | None = None,
) -> Flaw:
    volumes = found.partition.volumes[cells]
    place = found.partition.centres[cells[volumes.argmax()]]
    return Flaw(kind, bodies, cells, float(volumes.sum()), width, place, across)


def _overlaps(found: Survey, tolerance: float) -> list[Flaw]:
    shared = {
        body: twice
        for body, cells in enumerate(found.claims)
        if len(twice := cells[found.counts[cells] > 1])
    }
    flaws = []
    for first, cells in shared.items():
        mine = found.members(cells)
        for second, others in shared.items():
            if second > first and len(common := others[mine[others]]):
                width = max(map(found.width, components(found.members(common), found.pairs)))
                if width > tolerance:
                    flaws.append(_flaw(found, "overlap", (first, second), common, width))
    return flaws


def _gaps(found: Survey, corners: Floats, owners: Ints, tolerance: float) -> list[Flaw]:
    """Empty cells that lie wholly between two faces, of two bodies, that look at each other."""
    partition = found.partition
    empty = np.append(found.counts == 0, False)
    empty[partition.border] = False
    normals = area_vectors(corners)
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-30)
    tree = rays.tree_of(corners)
    faces, sides = np.nonzero(empty[partition.face_cells])
    planes, cells = partition.face_planes[faces], partition.face_cells[faces, sides]
    slots, slot_sides = np.nonzero(empty[partition.face_cells[partition.corner_faces]])
    slot_cells = partition.face_cells[partition.corner_faces[slots], slot_sides]
    spans = np.unique(
        slot_cells.astype(np.int64) * len(partition.vertices) + partition.corners[slots]
    )
    span_cells, span_vertices = np.divmod(spans, len(partition.vertices))

    between: dict[tuple[int, int], list[tuple[int, float, int]]] = {}
    for plane in np.unique(planes).tolist():
        near, across = np.unique(cells[planes == plane]), partition.equations[plane, :3]
        centres = partition.centres[near]
        ahead, forth = rays.cast(tree, centres, as_point(across + 1e-9))
        behind, back = rays.cast(tree, centres, as_point(-across - 1e-9))
        widths = forth + back
        gap = (ahead >= 0) & (behind >= 0) & (owners[ahead] != owners[behind])
        gap &= (normals[ahead] @ across < -_FACING) & (normals[behind] @ across > _FACING)
        gap &= (widths > tolerance) & (widths <= WIDEST_GAP + tolerance / 2)
        for k in np.flatnonzero(gap).tolist():
            start, end = np.searchsorted(span_cells, [near[k], near[k] + 1])
            if np.ptp(partition.vertices[span_vertices[start:end]] @ across) <= 1.5 * WIDEST_GAP:
                a, b = sorted((int(owners[ahead[k]]), int(owners[behind[k]])))
                between.setdefault((a, b), []).append((near[k], widths[k], plane))

    flaws = []
    for pair, rows in sorted(between.items()):
        held = np.unique([cell for cell, _, _ in rows])
        parts = components(found.members(held), found.pairs)
        parts = [p for p in parts if found.width(p) > tolerance and not _taken(found, p)]
        if parts:
            _, width, plane = max(rows, key=lambda row: partition.volumes[row[0]])
            across = partition.equations[plane, :3]
            flaws.append(_flaw(found, "gap", pair, np.concatenate(parts), float(width), across))
    return flaws


def _voids(found: Survey, tolerance: float) -> list[Flaw]:
    """Empty cells that the outside does not reach once the gaps are closed."""
    empty, owners = found.counts == 0, found.owners()
    for flaw in found.flaws:
        empty[flaw.cells] = False
    flaws = []
    for cells in components(empty & ~found.open_air(empty), found.pairs):
        width = found.width(cells)
        if width <= tolerance or _taken(found, cells):
            continue
        sides = found.members(cells)[found.pairs]
        rim = sides[:, 0] != sides[:, 1]
        around = np.bincount(owners[found.pairs[rim][~sides[rim]]] + 1, found.areas[rim])[1:]
        bodies = tuple(np.argsort(-around, kind="stable")[: np.count_nonzero(around)].tolist())
        large = found.partition.volumes[cells].sum() >= LEAST_ROOM and width > WIDEST_GAP
        flaws.append(_flaw(found, "room" if large else "pocket", bodies, cells, width))
    return flaws


def _taken(found: Survey, cells: Ints) -> bool:
    """Whether these cells lie mostly within elements that take no part, such as beams."""
    centres, volumes = found.partition.centres[cells], found.partition.volumes[cells]
    inside = np.zeros(len(cells), bool)
    for body in found.bodies:
        if body.label is None:
            inside |= body.holds(centres)
    return bool(volumes[inside].sum() > volumes.sum() / 2)
