"""A box divided into convex cells by polygons that have grown until they collided."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from citymend.model.arrays import Floats, Ints
from citymend.pipeline.partition.cell_complex import CellComplex
from citymend.pipeline.partition.kinetic import exact
from citymend.pipeline.partition.kinetic.exact import Plane, Rational
from citymend.pipeline.partition.kinetic.support_plane import SupportPlane


@dataclass(frozen=True, eq=False)
class KineticComplex(CellComplex):
    """A cell complex that fills a box, with the planes and the growth that made its faces.

    Attributes:
        supports: the planes with the polygons that grew in them.
        planes: the exact plane of each support, then the six of the box.
        triples: (n, 3) the planes that meet in each vertex.
        face_planes: (f,) each face's plane, in rising order.
        face_times: (f,) how far, in metres, the polygon had grown when it reached the face.
    """

    supports: list[SupportPlane]
    planes: list[Plane]
    triples: Ints
    face_planes: Ints
    face_times: Floats

    def rational(self, vertex: int) -> Rational:
        """A vertex, exactly."""
        p, q, r = self.triples[vertex].tolist()
        return exact.meet(self.planes[p], self.planes[q], self.planes[r])

    @cached_property
    def equations(self) -> Floats:
        """(planes, 4) in floating point."""
        return exact.equations(self.planes)

    def flat_faces(self, plane: int) -> tuple[Ints, np.ndarray]:
        """The faces of one support, and each as a shapely polygon in the support's coordinates."""
        low, high = np.searchsorted(self.face_planes, [plane, plane + 1])
        span = slice(self.starts[low], self.starts[high])
        flat = self.supports[plane].flatten(self.vertices[self.corners[span]])
        rings = shapely.linearrings(flat, indices=self.corner_faces[span] - low)
        return np.arange(low, high), shapely.polygons(rings)

    @property
    def duration(self) -> float:
        """How far, in metres, the last polygon has grown when all have stopped."""
        reach = 0.0
        for plane, support in enumerate(self.supports):
            held = self.corners[self.face_planes[self.corner_faces] == plane]
            if len(held):
                corners = shapely.points(support.flatten(self.vertices[held]))
                seeds = shapely.geometrycollections(support.seeds)
                reach = max(reach, float(shapely.distance(corners, seeds).max()))
        return max(1.05 * reach, float(self.face_times.max()))  # a drawn arc lags the true one

    def polygons_at(self, time: float) -> list[tuple[int, Floats]]:
        """The polygons once they have grown by `time` metres, as convex (n, 3) pieces.

        Each comes with the number of its support.
        """
        found = []
        for plane in np.unique(self.face_planes).tolist()[:-6]:
            support = self.supports[plane]
            faces, shapes = self.flat_faces(plane)
            reached = shapely.convex_hull(shapes[self.face_times[faces] <= time])
            grown = shapely.buffer(support.seeds, time, quad_segs=4)
            pieces = shapely.intersection(reached[:, None], grown).ravel()
            found += [
                (plane, support.lift(shapely.get_coordinates(piece)[:-1]))
                for piece in pieces[shapely.area(pieces) > 1e-9]
            ]
        return found
