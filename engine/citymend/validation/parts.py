"""601: the parts of one building do not overlap."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np

from citymend.geometry.boxes import box_of, overlapping
from citymend.geometry.jit import lean
from citymend.geometry.planes import fit_plane
from citymend.geometry.triangulation import pack_rings
from citymend.geometry.vectors import dot, row
from citymend.model.arrays import Floats, Ints
from citymend.model.fault import Fault
from citymend.model.frame import Frame
from citymend.model.tolerances import Tolerances
from citymend.model.unit import Unit
from citymend.validation.adjacency import adjacency_of
from citymend.validation.coordinates import is_in_range
from citymend.validation.findings import faults_of
from citymend.validation.limits import THINNEST, limits_of
from citymend.validation.overlap import ClosedSurface, Overlap, cut_pair, overlap_of, surface_of
from citymend.validation.polygon_mesh import mesh_of

_DEFAULT = Tolerances()
_PLANES = 64  # of a part's rings, tried as separating planes; more cost as much as the full test


def overlapping_parts(
    units: Sequence[Unit], tolerances: Tolerances = _DEFAULT
) -> dict[tuple[str, str], tuple[Fault, ...]]:
    """The overlaps among one building's units, by the key of each unit that has one.

    Only units of the same LoD are compared, and only closed solids, since others have no inside.
    An overlap that is thinner than the snapping tolerance is rounding, and is let pass.
    """
    levels = defaultdict(list)
    for unit in units:
        levels[unit.lod].append(unit)
    snap = limits_of(tolerances).snap
    found = defaultdict(list)
    for level in (level for level in levels.values() if len(level) > 1):
        parts = [_PlacedPart(unit, units[0].frame, snap) for unit in level]
        for first, second, overlap in _overlaps(parts, max(snap, THINNEST)):
            sides = zip((first, second), (second, first), overlap.polygons, strict=True)
            for unit, rival, polygons in sides:
                clause = f"The part overlaps {rival.id}"
                found[unit.key].append(overlap.finding(601, clause, polygons))
    return {key: faults_of(findings, units[0].frame) for key, findings in found.items()}


class _PlacedPart:
    """A unit in the frame of its building. Its solids are built only if no plane parts it."""

    def __init__(self, unit: Unit, frame: Frame, snap: float) -> None:
        self.unit, self._frame, self._snap = unit, frame, snap
        polygons = unit.shape.boundary or unit.shape.surfaces
        points, self.rings = pack_rings([ring for polygon in polygons for ring in polygon.rings])
        self.usable = len(points) > 0 and is_in_range(points)
        self.points = self._placed(points) if self.usable else points

    def _placed(self, points: Floats) -> Floats:
        own, common = self.unit.frame, self._frame
        if own.axes is common.axes or np.array_equal(own.axes, common.axes):
            return points + common.to_local(own.origin)
        return common.to_local(own.to_file(points))

    @cached_property
    def solids(self) -> list[ClosedSurface]:
        """The closed solids, facing outward."""
        solids, first = [], 0
        for solid in self.unit.shape.as_solids():
            meshes = []
            for shell in solid:
                meshes.append(mesh_of(shell, first, self._snap))
                first += len(shell)
            if not meshes or any(
                len(j.open) or len(j.misoriented) for j in map(adjacency_of, meshes)
            ):
                continue
            surface = surface_of(meshes)
            if len(surface.triangles):
                surface = replace(surface, vertices=self._placed(surface.vertices))
                solids.append(surface if meshes[0].volumes.sum() > 0.0 else surface.inverted())
        return solids


def _overlaps(parts: list[_PlacedPart], tolerance: float) -> Iterator[tuple[Unit, Unit, Overlap]]:
    parts = [part for part in parts if part.usable]
    boxes = np.array([box_of(part.points) for part in parts]).reshape(-1, 6)
    for i, j in overlapping(boxes, boxes).tolist():
        first, second = parts[i], parts[j]
        if (
            i >= j
            or _separated(first.points, first.rings, second.points, tolerance)
            or _separated(second.points, second.rings, first.points, tolerance)
        ):
            continue
        for one, other in product(first.solids, second.solids):
            if overlap := overlap_of(*cut_pair(one, other, tolerance)):
                yield first.unit, second.unit, overlap


@lean
def _separated(points: Floats, rings: Ints, others: Floats, tolerance: float) -> bool:
    """Whether the normal of one of the rings is a separating axis of `points` and `others`."""
    for ring in range(min(len(rings) - 1, _PLANES)):
        _, normal, _ = fit_plane(points[rings[ring] : rings[ring + 1]])
        ours, theirs = -np.inf, np.inf
        for i in range(len(points)):
            ours = max(ours, dot(row(points, i), normal))
        for i in range(len(others)):
            theirs = min(theirs, dot(row(others, i), normal))
        if ours - theirs < tolerance:
            return True
    return False
