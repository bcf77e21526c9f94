"""Deduce semantic labels from geometry and neighbours (Zhao et al. 2018, section 3.3)."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from citymend.geometry.grouping import parts_of
from citymend.geometry.jit import jit
from citymend.geometry.measures import normals_and_areas
from citymend.geometry.rays import Tree, is_blocked, tree_of
from citymend.geometry.triangulation import triangulate
from citymend.geometry.welding import weld
from citymend.model import labels
from citymend.model.arrays import Bools, Floats, Ints, Point
from citymend.model.options import DEFAULTS
from citymend.model.shape import Polygon
from citymend.model.tolerances import Tolerances
from citymend.model.unit import Unit
from citymend.pipeline.extract.adjacency import twins
from citymend.pipeline.extract.regions import Region
from citymend.pipeline.parameters import (
    COPLANAR,
    GROUND_NORMAL_Z,
    HEADROOM,
    MAX_WELD,
    MOSTLY_COVERED,
    SAME_HEIGHT,
    WALL_NORMAL_Z,
    WHOLLY_HIDDEN,
)
from citymend.pipeline.prepare.original import Original
from citymend.pipeline.prepare.other_parts import OtherParts
from citymend.pipeline.prepare.scene import DOWN, UP
from citymend.validation.unit import validate_unit

# Barycentric coordinates of the probes on a triangle: the centres of its 16 equal pieces.
_PROBES = np.array(
    [(i + d, j + d, 4 - i - j - 2 * d) for d, n in ((1 / 3, 4), (2 / 3, 3))
     for i in range(n) for j in range(n - i)]
) / 4  # fmt: skip


def label_new_faces(
    regions: Sequence[Region], vertices: Floats, triangles: Ints, twin: Ints, original: Original
) -> list[str | None]:
    """Each region's label. A piece of the input keeps its own. An unlabelled unit gets none."""
    polygons = original.polygons
    given = [polygons[region.source].label if region.source >= 0 else None for region in regions]
    if all(region.source >= 0 for region in regions) or not any(
        polygon.label for polygon in polygons
    ):
        return given
    owners = [-1] * len(triangles)
    for index, region in enumerate(regions):
        for triangle in region.triangles:
            owners[triangle] = index
    shell = _Boundary(
        vertices, triangles, twin, np.array(owners), len(regions), original.other_parts
    )
    return [
        shell.label_of([index], given, is_new=True) if region.source < 0 else given[index]
        for index, region in enumerate(regions)
    ]


def labels_of(
    unit: Unit,
    correct: bool = False,
    tolerances: Tolerances = DEFAULTS.tolerances,
    *,
    fixed: Collection[int] = (),
    closed: bool = True,
) -> list[str | None]:
    """A label for each polygon of a valid unit: its own, or else the one that is deduced.

    Args:
        correct: also replace the labels that the geometry contradicts.
        fixed: the polygons whose labels stay in any case.
        closed: whether the unit is a solid. If not, the way that its polygons face says nothing.
    """
    polygons = unit.shape.polygons
    result = [polygon.label or None for polygon in polygons]
    if all(result) and not correct:
        return result
    shells = [shell for solid in unit.shape.as_solids() for shell in solid] if closed else []
    sizes = [len(shell) for shell in shells]
    groups = np.repeat(np.arange(len(sizes) + 1), [*sizes, len(polygons) - sum(sizes)])
    vertices, triangles, owners = triangulate(polygons)
    twin = twins(weld(vertices, tolerances.snap)[triangles], groups[owners])
    bounds = owners < sum(sizes)
    others = OtherParts(unit, vertices)
    boundary = _Boundary(
        vertices, triangles, twin, np.where(bounds, owners, -1), len(polygons), others
    )
    if correct:
        for index in _contradicted(unit, boundary, tolerances).difference(fixed):
            result[index] = None
    given = list(result)
    for patch in boundary.patches([i for i in range(sum(sizes)) if not given[i]]):
        is_new = all(polygons[index].source is None for index in patch)
        label = boundary.label_of(patch, given, is_new=is_new)
        for index in patch:
            result[index] = label
    for index in (index for index, label in enumerate(result) if not label):
        result[index] = _sheet_label(polygons[index], boundary.base)
    return result


@dataclass(eq=False)
class _Boundary:
    """The triangles of closed shells, facing outward.

    Attributes:
        owners: (m,) the face that each triangle is in; -1 for one that bounds no solid.
        count: how many faces there are.
    """

    vertices: Floats
    triangles: Ints
    twin: Ints
    owners: Ints
    count: int
    other_parts: OtherParts

    def __post_init__(self) -> None:
        self.normals, self.areas, sums = _measured(
            self.vertices, self.triangles, self.owners, self.count
        )
        self._sums: list[list[float]] = sums.tolist()
        lowest = min([own[4] for own in self._sums[:-1]], default=math.inf)
        self.base = lowest if lowest < math.inf else self._sums[-1][4]

    @cached_property
    def _tree(self) -> Tree:
        return tree_of(self.vertices[self.triangles[self.owners >= 0]])

    @cached_property
    def _members(self) -> list[list[int]]:
        members: list[list[int]] = [[] for _ in self._sums]
        for triangle, owner in enumerate(self.owners.tolist()):
            members[owner].append(triangle)
        return members

    def triangles_of(self, faces: Sequence[int]) -> Ints:
        return np.array([t for face in faces for t in self._members[face]], np.int64)

    def normal_of(self, faces: Sequence[int]) -> Point:
        """The mean of the faces' unit normals, by area."""
        x = y = z = area = 0.0
        for face in faces:
            own = self._sums[face]
            x, y, z, area = x + own[0], y + own[1], z + own[2], area + own[3]
        return (x / area, y / area, z / area) if area else (x, y, z)

    def patches(self, faces: list[int]) -> list[list[int]]:
        """Group the faces that adjoin in one plane, so that a mesh's triangles get one label."""
        if not faces:
            return []
        place = np.full(max(int(self.owners.max()), *faces) + 2, -1)
        place[faces] = np.arange(len(faces))
        halves = np.flatnonzero(self.twin >= 0)
        links = place[self.owners[np.column_stack([halves, self.twin[halves]]) // 3]]
        links = links[(links >= 0).all(axis=1)]
        normals = np.array([self.normal_of([face]) for face in faces])
        # A patch does not creep around a curve, from a wall into a roof.
        kinds = np.digitize(normals[:, 2], [-GROUND_NORMAL_Z, -WALL_NORMAL_Z, WALL_NORMAL_Z])
        a, b = links.T
        flat = ((normals[a] * normals[b]).sum(axis=1) > COPLANAR) & (kinds[a] == kinds[b])
        patches: dict[int, list[int]] = {}
        for face, part in zip(faces, parts_of(len(faces), links[flat]).tolist(), strict=True):
            patches.setdefault(part, []).append(face)
        return list(patches.values())

    def label_of(self, faces: Sequence[int], given: Sequence[str | None], *, is_new: bool) -> str:
        """The label of adjoining faces in one plane.

        What lies against another part is a closure, but for a wall that the input has. Otherwise
        the label that covers the most area among the coplanar neighbours is taken, windows and
        doors aside. With no such neighbour, the normal and the surroundings decide.
        """
        own, (nx, ny, nz) = self.triangles_of(faces), self.normal_of(faces)
        upright = abs(nz) < WALL_NORMAL_Z
        if (is_new or not upright) and self.against_parts(own) > (
            WHOLLY_HIDDEN if upright else MOSTLY_COVERED
        ):
            return labels.CLOSURE
        beside = self._faces_beside(own).difference(faces, [-1])
        votes: dict[str, float] = {}
        for other in sorted(beside):
            label, (x, y, z, area, _) = given[other], self._sums[other]
            if (
                label
                and nx * x + ny * y + nz * z > COPLANAR * area
                and label not in labels.OPENINGS
            ):
                votes[label] = votes.get(label, 0.0) + area
        if votes:
            return max(votes, key=votes.__getitem__)
        if upright:
            return labels.WALL
        if nz > 0:  # a flat roof beside a higher wall is still a roof, unless it is covered
            covered = nz > COPLANAR and self._share_blocked(own, upward=True) > MOSTLY_COVERED
            return labels.OUTER_FLOOR if covered else labels.ROOF
        if nz < -GROUND_NORMAL_Z:
            return labels.OUTER_CEILING if self.overhangs(faces, SAME_HEIGHT) else labels.GROUND
        return labels.CLOSURE if is_new else labels.OUTER_CEILING  # new: the slope under a dormer

    def _faces_beside(self, own: Ints) -> set[int]:
        across = self.twin.reshape(-1, 3).take(own, axis=0).ravel().tolist()
        return set(self.owners.take([half // 3 for half in across if half >= 0]).tolist())

    def against_parts(self, own: Ints) -> float:
        """The share of these triangles that has another part of the building just beyond it."""
        if not self.other_parts:
            return 0.0
        return self._share(own, self.other_parts.contain(self._probes(own)))

    def overhangs(self, faces: Sequence[int], clearance: float) -> bool:
        """Whether downward faces are above the base, with a wall or a floor below them."""
        if not self.base + clearance <= min([self._sums[face][4] for face in faces]) < math.inf:
            return False
        own = self.triangles_of(faces)
        across = self.twin.reshape(-1, 3)[own].ravel()
        walls = across[(across >= 0) & (np.abs(self.normals[across // 3, 2]) < WALL_NORMAL_Z)]
        heights = self.vertices[self.triangles[walls // 3], 2]
        drops = heights.mean(axis=1) - heights[np.arange(len(walls)), (walls + 2) % 3]
        return (
            bool((drops > SAME_HEIGHT).any())
            or self._share_blocked(own, upward=False) > MOSTLY_COVERED
        )

    def _share_blocked(self, own: Ints, *, upward: bool) -> float:
        return self._share(own, is_blocked(self._tree, self._probes(own), UP if upward else DOWN))

    def _probes(self, own: Ints) -> Floats:
        """Points over the triangles, as far outside them as two parts may miss each other."""
        points = _PROBES @ self.vertices[self.triangles[own]]
        return (points + MAX_WELD * self.normals[own, None]).reshape(-1, 3)

    def _share(self, own: Ints, hits: Bools) -> float:
        areas = self.areas[own]
        return float(areas @ hits.reshape(-1, len(_PROBES)).mean(axis=1) / (areas.sum() or 1.0))


@jit
def _measured(
    vertices: Floats, triangles: Ints, owners: Ints, count: int
) -> tuple[Floats, Floats, Floats]:
    """The triangles' normals and areas, and (count + 1, 5) each face's area vector, area and foot.

    The last row is for the owner -1.
    """
    (normals, areas), sums = normals_and_areas(vertices, triangles), np.zeros((count + 1, 5))
    for face in range(count + 1):
        sums[face, 4] = math.inf
    for t in range(len(triangles)):
        own = sums[owners[t]]
        own[3] += areas[t]
        for k in range(3):
            own[k] += normals[t, k] * areas[t]
            own[4] = min(own[4], vertices[triangles[t, k], 2])
    return normals, areas, sums


def _contradicted(unit: Unit, boundary: _Boundary, tolerances: Tolerances) -> set[int]:
    """The polygons with warning 801 or 802, and each "ground" that is on no ground."""
    warnings = validate_unit(unit, tolerances).warnings
    found = {index for w in warnings if w.code in (801, 802) for index in w.polygons}
    for index, polygon in enumerate(unit.shape.polygons):
        if polygon.label != labels.GROUND or not len(own := boundary.triangles_of([index])):
            continue
        if boundary.against_parts(own) > MOSTLY_COVERED or boundary.overhangs([index], HEADROOM):
            found.add(index)
    return found


def _sheet_label(polygon: Polygon, base: float) -> str:
    """The label of a polygon that bounds no solid, whichever way it faces."""
    vertices, triangles, _ = triangulate([polygon])
    normals, areas = normals_and_areas(vertices, triangles)
    if areas @ np.abs(normals[:, 2]) <= WALL_NORMAL_Z * areas.sum():
        return labels.WALL
    return labels.GROUND if vertices[:, 2].max() < base + SAME_HEIGHT else labels.ROOF
