"""A box divided into convex cells by polygons that have grown until they collided."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from citymend.model.arrays import Floats, Ints
from citymend.pipeline.partition.kinetic import exact
from citymend.pipeline.partition.kinetic.exact import Plane, Rational
from citymend.pipeline.partition.kinetic.sheet import Sheet


@dataclass(frozen=True, eq=False)
class Partition:
    """Convex cells that fill a box, given by the convex faces between them.

    Two cells may share several faces. Faces meet only in whole edges and vertices.

    Attributes:
        sheets: the planes with the polygons that grew in them.
        planes: the exact plane of each sheet, then the six of the box.
        vertices: (n, 3) rounded; `triples` (n, 3) has the planes that meet in each.
        corners: the faces' vertex numbers end to end, anticlockwise about the plane's normal.
        starts: (m + 1,) where each face begins in `corners`.
        face_planes: (m,) each face's plane.
        face_cells: (m, 2) the cells behind and in front of each face; -1 is beyond the box.
        face_times: (m,) how far, in metres, the polygon had grown when it reached the face.
    """

    sheets: list[Sheet]
    planes: list[Plane]
    vertices: Floats
    triples: Ints
    corners: Ints
    starts: Ints
    face_planes: Ints
    face_cells: Ints
    face_times: Floats

    def __len__(self) -> int:
        """The number of cells."""
        return int(self.face_cells.max()) + 1

    def ring(self, face: int) -> Ints:
        """A face's vertex numbers."""
        return self.corners[self.starts[face] : self.starts[face + 1]]

    def rational(self, vertex: int) -> Rational:
        """A vertex, exactly."""
        p, q, r = self.triples[vertex].tolist()
        return exact.meet(self.planes[p], self.planes[q], self.planes[r])

    @cached_property
    def equations(self) -> Floats:
        """(planes, 4) in floating point."""
        return exact.equations(self.planes)

    @cached_property
    def corner_faces(self) -> Ints:
        """The face of each entry of `corners`."""
        return np.repeat(np.arange(len(self.face_planes)), np.diff(self.starts))

    @cached_property
    def next_corners(self) -> Ints:
        """The vertex that follows each entry of `corners` in its face."""
        following = np.roll(self.corners, -1)
        following[self.starts[1:] - 1] = self.corners[self.starts[:-1]]
        return following

    @cached_property
    def _fans(self) -> tuple[Floats, Floats]:
        first = self.vertices[self.corners[self.starts[self.corner_faces]]]
        a, b = self.vertices[self.corners], self.vertices[self.next_corners]
        parts = np.linalg.norm(np.cross(a - first, b - first), axis=1) / 2 + 1e-30
        areas = np.add.reduceat(parts, self.starts[:-1])
        moments = np.add.reduceat(parts[:, None] * (first + a + b) / 3, self.starts[:-1])
        return areas, moments / areas[:, None]

    @property
    def areas(self) -> Floats:
        """(m,) of the faces."""
        return self._fans[0]

    @property
    def face_centres(self) -> Floats:
        """(m, 3) centres of mass of the faces."""
        return self._fans[1]

    @cached_property
    def pyramids(self) -> tuple[Ints, Floats, Floats]:
        """The cells cut into one pyramid on each face: its cell, its volume and its centre."""
        faces, sides = np.nonzero(self.face_cells >= 0)
        cells = self.face_cells[faces, sides]
        areas, bases = self.areas[faces], self.face_centres[faces]
        tips = _means(cells, bases, areas)[cells]
        normals = self.equations[self.face_planes[faces], :3]
        volumes = np.abs(((bases - tips) * normals).sum(axis=1)) * areas / 3 + 1e-40
        return cells, volumes, (3 * bases + tips) / 4

    @cached_property
    def volumes(self) -> Floats:
        """Of the cells."""
        cells, volumes, _ = self.pyramids
        return np.bincount(cells, volumes).astype(float)

    @cached_property
    def centres(self) -> Floats:
        """(cells, 3) centres of mass."""
        cells, volumes, centres = self.pyramids
        return _means(cells, centres, volumes)

    @cached_property
    def border(self) -> Ints:
        """The cells that touch the box."""
        return np.unique(self.face_cells[self.face_cells[:, 1] < 0, 0])

    def locate(self, point: Floats) -> int:
        """The cell that holds a point; -1 if it lies beyond the box."""
        heights = (self.equations[:, :3] @ point + self.equations[:, 3])[self.face_planes]
        excess = np.full(len(self) + 1, -np.inf)
        np.maximum.at(excess, self.face_cells[:, 0], heights)
        np.maximum.at(excess, self.face_cells[:, 1], -heights)
        cell = int(excess[:-1].argmin())
        return cell if excess[cell] <= 1e-9 else -1

    def flat_faces(self, plane: int) -> tuple[Ints, np.ndarray]:
        """The faces of one sheet, and each as a shapely polygon in the sheet's coordinates."""
        low, high = np.searchsorted(self.face_planes, [plane, plane + 1])
        span = slice(self.starts[low], self.starts[high])
        flat = self.sheets[plane].flatten(self.vertices[self.corners[span]])
        rings = shapely.linearrings(flat, indices=self.corner_faces[span] - low)
        return np.arange(low, high), shapely.polygons(rings)


def _means(groups: Ints, points: Floats, weights: Floats) -> Floats:
    sums = [np.bincount(groups, weights * column) for column in points.T]
    return np.column_stack(sums) / np.bincount(groups, weights)[:, None]
