"""Which element claims each cell, and the overlap, gap and semantic tests on that (section 7)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from citymend.bim.body import ElementBody
from citymend.geometry import rays
from citymend.geometry.triangle_soup import area_vectors
from citymend.model.arrays import Bools, Floats, Ints, as_point
from citymend.pipeline.partition.components import components
from citymend.pipeline.partition.kinetic.coplanarity import Coplanarity, group, supports_of
from citymend.pipeline.partition.kinetic.growth import grow
from citymend.pipeline.partition.kinetic.kinetic_complex import KineticComplex

MAX_GAP = 0.1  # metres; anything wider is taken to be intended
MIN_ROOM = 1.0  # cubic metres; an enclosed volume below this is a gap, not a missing space
_FACING = np.cos(np.radians(5))  # how nearly parallel the two sides of a gap are
_MAX_GAP_CELL = 1.5 * MAX_GAP  # metres across a gap; a cell that reaches further is not within it
_MIN_CONTACT = 1e-4  # square metres; two bodies that share less only touch along an edge

ClashKind = Literal["overlap", "gap", "pocket", "room"]


@dataclass(frozen=True, slots=True, eq=False)
class Clash:
    """Cells that are claimed twice, or that should be claimed and are not.

    Attributes:
        bodies: the two that overlap, or that face each other across a gap; for a pocket or a room,
            those around it, the one with the most area first.
        width: metres.
        across: for a gap, the (3,) direction from one side to the other.
    """

    kind: ClashKind
    bodies: tuple[int, ...]
    cells: Ints
    volume: float
    width: float
    place: Floats
    across: Floats | None = None


@dataclass(frozen=True, slots=True, eq=False)
class Occupancy:
    """A partition of a building, with who claims each cell.

    Attributes:
        pairs: (k, 2) neighbouring cells; `areas` has the area between them.
        claims: for each body, the cells inside it; none for a body without a class.
        counts: for each cell, how many bodies claim it.
    """

    bodies: list[ElementBody]
    partition: KineticComplex
    pairs: Ints
    areas: Floats
    claims: list[Ints]
    counts: Ints
    clashes: list[Clash]

    def boundary(self, cells: Ints) -> Bools:
        """Which of the `pairs` have just one of their two cells among these."""
        sides = self.mask(cells)[self.pairs]
        return sides[:, 0] != sides[:, 1]

    def mask(self, cells: Ints | Bools) -> Bools:
        """A list of cells as a mask."""
        mask = np.zeros(len(self.partition), bool)
        mask[cells] = True
        return mask

    def pieces(self, cells: Ints | Bools) -> list[Ints]:
        """The connected pieces of some cells, which are a list or a mask."""
        return components(self.mask(cells), self.pairs)

    def width(self, cells: Ints) -> float:
        """How thick some cells are, were they a plate: twice their volume over their area."""
        area = self.areas[self.boundary(cells)].sum()
        return float(2 * self.partition.volumes[cells].sum() / max(area, 1e-30))

    def owners(self) -> Ints:
        """For each cell the last body that claims it, or -1."""
        owners = np.full(len(self.partition), -1)
        for body, cells in enumerate(self.claims):
            owners[cells] = body
        return owners

    def contacts(self) -> dict[tuple[int, int], float]:
        """The square metres that each two bodies share."""
        sides = np.sort(self.owners()[self.pairs], axis=1)
        between = (sides[:, 0] >= 0) & (sides[:, 0] != sides[:, 1])
        pairs, which = np.unique(sides[between], axis=0, return_inverse=True)
        areas = zip(pairs.tolist(), np.bincount(which.ravel(), self.areas[between]), strict=True)
        return {(a, b): float(area) for (a, b), area in areas if area >= _MIN_CONTACT}

    def open_air(self, empty: Bools) -> Bools:
        """Those of the empty cells that can be reached from the box."""
        border = self.mask(self.partition.border)
        parts = [cells for cells in self.pieces(empty | border) if border[cells].any()]
        return self.mask(np.concatenate(parts))


def find_clashes(bodies: list[ElementBody], tolerance: float, seconds: float) -> Occupancy:
    """Partition closed bodies and find their clashes that are thicker than `tolerance` metres.

    Raises:
        TooLargeError: if the partition takes more than `seconds`.
    """
    items = [(k, item) for k, body in enumerate(bodies) if body.label for item in body.items]
    corners = np.concatenate([item for _, item in items])
    sizes = [len(item) for _, item in items]
    planes, plane_of = group(corners, np.arange(len(corners)), Coplanarity.widened(tolerance))
    # With a head start of one gap, each polygon closes off the gaps at its edges.
    supports = supports_of(planes, corners, plane_of, MAX_GAP, 1.1 * MAX_GAP)
    low, high = corners.min(axis=(0, 1)) - 1, corners.max(axis=(0, 1)) + 1
    partition = grow(supports, low, high, seconds=seconds)

    own = np.vstack([planes, np.zeros(4)])[plane_of]
    heights = np.einsum("tkd,td->tk", corners, own[:, :3]) + own[:, 3:]
    flattened = corners - heights[..., None] * own[:, None, :3]
    held: list[list[Floats]] = [[] for _ in bodies]
    for (k, _), item in zip(items, np.split(flattened, np.cumsum(sizes)[:-1]), strict=True):
        held[k].append(item)
    inside = (ElementBody(None, tuple(own)).contains(partition.centres) for own in held)
    claims = [np.setdiff1d(np.flatnonzero(cells), partition.border) for cells in inside]
    counts = np.bincount(np.concatenate(claims), minlength=len(partition))
    pairs, areas = partition.neighbours(partition.areas)
    occupancy = Occupancy(bodies, partition, pairs, areas, claims, counts, [])
    owners = np.repeat([k for k, _ in items], sizes)
    occupancy.clashes.extend(_overlaps(occupancy, tolerance))
    occupancy.clashes.extend(_gaps(occupancy, flattened, owners, tolerance))
    occupancy.clashes.extend(_enclosed_volumes(occupancy, tolerance))
    return occupancy


def _clash(
    occupancy: Occupancy,
    kind: ClashKind,
    bodies: tuple[int, ...],
    cells: Ints,
    width: float,
    across: Floats | None = None,
) -> Clash:
    volumes = occupancy.partition.volumes[cells]
    place = occupancy.partition.centres[cells[volumes.argmax()]]
    return Clash(kind, bodies, cells, float(volumes.sum()), width, place, across)


def _overlaps(occupancy: Occupancy, tolerance: float) -> list[Clash]:
    shared = {
        body: twice
        for body, cells in enumerate(occupancy.claims)
        if len(twice := cells[occupancy.counts[cells] > 1])
    }
    clashes = []
    for first, cells in shared.items():
        mine = occupancy.mask(cells)
        for second, others in shared.items():
            if second > first and len(common := others[mine[others]]):
                width = max(map(occupancy.width, occupancy.pieces(common)))
                if width > tolerance:
                    clashes.append(_clash(occupancy, "overlap", (first, second), common, width))
    return clashes


def _gaps(occupancy: Occupancy, corners: Floats, owners: Ints, tolerance: float) -> list[Clash]:
    """Empty cells that lie wholly between two faces, of two bodies, that look at each other."""
    partition = occupancy.partition
    empty = np.append(occupancy.counts == 0, False)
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
        gap &= (widths > tolerance) & (widths <= MAX_GAP + tolerance / 2)
        for k in np.flatnonzero(gap).tolist():
            start, end = np.searchsorted(span_cells, [near[k], near[k] + 1])
            if np.ptp(partition.vertices[span_vertices[start:end]] @ across) <= _MAX_GAP_CELL:
                a, b = sorted((int(owners[ahead[k]]), int(owners[behind[k]])))
                between.setdefault((a, b), []).append((near[k], widths[k], plane))

    clashes = []
    for pair, rows in sorted(between.items()):
        parts = occupancy.pieces(np.array([cell for cell, _, _ in rows]))
        if parts := [part for part in parts if _is_vacant(occupancy, part, tolerance)]:
            _, width, plane = max(rows, key=lambda row: partition.volumes[row[0]])
            gap_cells, across = np.concatenate(parts), partition.equations[plane, :3]
            clashes.append(_clash(occupancy, "gap", pair, gap_cells, float(width), across))
    return clashes


def _enclosed_volumes(occupancy: Occupancy, tolerance: float) -> list[Clash]:
    """Empty cells that the outside does not reach once the gaps are closed."""
    empty, owners = occupancy.counts == 0, occupancy.owners()
    for clash in occupancy.clashes:
        empty[clash.cells] = False
    clashes = []
    for cells in occupancy.pieces(empty & ~occupancy.open_air(empty)):
        if not _is_vacant(occupancy, cells, tolerance):
            continue
        width, boundary = occupancy.width(cells), occupancy.boundary(cells)
        pairs = occupancy.pairs[boundary]
        beside = pairs[~occupancy.mask(cells)[pairs]]
        around = np.bincount(owners[beside] + 1, occupancy.areas[boundary])[1:]
        bodies = tuple(np.argsort(-around, kind="stable")[: np.count_nonzero(around)].tolist())
        large = occupancy.partition.volumes[cells].sum() >= MIN_ROOM and width > MAX_GAP
        clashes.append(_clash(occupancy, "room" if large else "pocket", bodies, cells, width))
    return clashes


def _is_vacant(occupancy: Occupancy, cells: Ints, tolerance: float) -> bool:
    """Whether empty cells are thick enough to count, and not mostly within a beam or the like."""
    if occupancy.width(cells) <= tolerance:
        return False
    centres, volumes = occupancy.partition.centres[cells], occupancy.partition.volumes[cells]
    inside = np.zeros(len(cells), bool)
    for body in occupancy.bodies:
        if body.label is None:
            inside |= body.contains(centres)
    return bool(volumes[inside].sum() <= volumes.sum() / 2)
