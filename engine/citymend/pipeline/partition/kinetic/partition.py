"""The kinetic partition of a city model's unit (Yu, Lafarge, Oesau and Hilaire 2022)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from citymend.geometry.triangulation import triangulate
from citymend.model.arrays import Floats, Ints
from citymend.pipeline.parameters import (
    BOX_MARGIN,
    COPLANAR_IN_NOISES,
    FLAT_HOLE,
    KINETIC_SETTINGS,
    MANY_PLANES,
)
from citymend.pipeline.partition.kinetic import guides
from citymend.pipeline.partition.kinetic.anchors import find_anchors
from citymend.pipeline.partition.kinetic.coplanarity import Coplanarity, group, supports_of
from citymend.pipeline.partition.kinetic.disassembly import Soup, disassemble
from citymend.pipeline.partition.kinetic.growth import grow
from citymend.pipeline.partition.kinetic.kinetic_complex import KineticComplex
from citymend.pipeline.partition.partition import EXTENSION, EXTRUSION, Partition
from citymend.pipeline.prepare.original import Original


@dataclass(frozen=True, eq=False)
class KineticPartition(Partition):
    """A partition into the convex cells between the input's planes.

    Attributes:
        plane_sources: for each support, its largest input polygon; -1 for a guide.
        anchor_shapes: each piece of `anchors`, as a shapely polygon in its support's coordinates.
        anchor_sources: (k,) the input polygon of each piece.
        input_edges: (e, 2, 3) the edges of the input's rings.
        coplanarity: metres within which facets were taken to share a plane.
    """

    cells: KineticComplex
    plane_sources: Ints
    anchor_shapes: np.ndarray
    anchor_sources: Ints
    input_edges: Floats
    coplanarity: float

    @property
    def always_outside(self) -> Ints:
        """Those in a void, and those that touch the box, which is no part of any building."""
        return np.union1d(super().always_outside, self.cells.border)


class _Setting(NamedTuple):
    """How one partition is made.

    Attributes:
        distance: metres within which facets are coplanar.
        passes: how many collisions a polygon goes through.
        reach: metres within which the result's corners become one.
    """

    distance: float
    passes: int
    reach: float


def kinetic_partitions(original: Original, weld: float) -> Iterator[KineticPartition]:
    """Partitions of a unit at ever wider tolerances, each made when it is asked for.

    The worker's time limit is what ends a partition that is too large.

    Raises:
        Refusal: if the unit has no area.
    """
    soup = disassemble(original.unit, weld)
    first = Coplanarity.widened(COPLANAR_IN_NOISES * soup.noise).distance
    for factor, distance, passes, reach in KINETIC_SETTINGS:
        setting = _Setting(max(factor * first, distance), passes, max(weld, reach))
        yield _partition(soup, original, setting)


def _partition(soup: Soup, original: Original, setting: _Setting) -> KineticPartition:
    join = max(setting.reach, 2 * setting.distance)
    points = soup.corners.reshape(-1, 3)
    planes, plane_of = group(soup.corners, soup.owners, Coplanarity.widened(setting.distance))
    free = guides.free_edges(soup.edges, join)
    extra = np.empty((0, 3, 3))
    if len(free):
        corners, triangles, _ = triangulate(original.other_parts.polygons_along(free, join))
        upright, around = (
            guides.upright_guides(free, points, soup.scene.ground),
            guides.corner_guides(free, join),
        )
        extra = np.vstack([corners[triangles], upright, around])
    loose = Coplanarity.widened(max(setting.distance, FLAT_HOLE))
    planes, extra_planes = group(extra, np.arange(len(extra)), loose, planes)
    supports = supports_of(
        planes, np.vstack([soup.corners, extra]), np.append(plane_of, extra_planes), join
    )
    real = plane_of.max() + 1
    supports[real:] = [replace(support, guide=True) for support in supports[real:]]
    points = np.vstack([points, extra.reshape(-1, 3)])
    low, high = points.min(axis=0) - BOX_MARGIN, points.max(axis=0) + BOX_MARGIN
    cells = grow(supports, low, high, setting.passes - (real >= MANY_PLANES))

    anchors, shapes = find_anchors(cells, soup, plane_of)
    order, owners = np.argsort(anchors.areas, kind="stable"), soup.sources[anchors.triangles]
    sources, plane_sources = np.full((len(cells.normals), 2), -1), np.full(len(supports), -1)
    sources[anchors.faces[order]] = owners[order, None]
    plane_sources[cells.face_planes[anchors.faces[order]]] = owners[order]
    return KineticPartition(
        cells,
        original.unit.frame,
        np.where(cells.face_planes < real, EXTENSION, EXTRUSION),
        sources,
        anchors,
        soup.scene,
        original.in_void(cells.centres),
        setting.reach,
        (f"grew {len(supports)} planes into a partition",),
        plane_sources,
        shapes,
        owners,
        soup.edges,
        setting.distance,
    )
