"""Convex cells that fill a convex region: tetrahedra, or the cells of a kinetic partition."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from citymend.model.arrays import Bools, Floats, Ints

BEYOND = -1  # the cell number of the space around the complex
ON_FACE = 1e-6  # metres outside a cell within which a point still counts as in it


@dataclass(frozen=True, eq=False)
class CellComplex:
    """Convex cells, given by the convex faces between them. It needs no compiled code.

    Faces meet only in whole edges and vertices. Two cells may share several faces.

    Attributes:
        vertices: (n, 3) in the unit's frame.
        corners: the vertex numbers of all faces end to end, anticlockwise about the normal.
        starts: (f + 1,) where each face begins in `corners`.
        normals: (f, 3) of length one.
        face_cells: (f, 2) the cell behind each face, and the one in front of it or `BEYOND`.
    """

    vertices: Floats
    corners: Ints
    starts: Ints
    normals: Floats
    face_cells: Ints

    def __len__(self) -> int:
        """The number of cells."""
        return self._count

    @cached_property
    def _count(self) -> int:
        return int(self.face_cells.max()) + 1

    def ring(self, face: int) -> Ints:
        """A face's vertex numbers."""
        return self.corners[self.starts[face] : self.starts[face + 1]]

    def sides(self, chosen: Bools) -> Bools:
        """(f, 2) whether the cell behind each face is among (c,) chosen ones, and the one ahead."""
        return np.concatenate([chosen, [False]]).take(self.face_cells)

    def boundary(self, chosen: Bools) -> tuple[Ints, Bools]:
        """The faces around (c,) chosen cells, and whether each must be turned to look outward."""
        behind, in_front = self.sides(chosen).T
        faces = (behind != in_front).nonzero()[0]
        return faces, in_front[faces]

    def neighbours(self, weights: Floats) -> tuple[Ints, Floats]:
        """The (k, 2) pairs of cells that share faces, and the sum of those faces' (f,) weights."""
        inner = self.face_cells[:, 1] != BEYOND
        low, high = np.sort(self.face_cells[inner], axis=1).T.astype(np.int64)
        keys, pair_of = np.unique(low * len(self) + high, return_inverse=True)
        sums = np.bincount(pair_of, weights[inner])
        return np.column_stack(np.divmod(keys, len(self))), sums.astype(float)

    def locate(self, point: Floats) -> int:
        """The cell that holds a point, or `BEYOND`."""
        heights = ((point - self.face_centres) * self.normals).sum(axis=1)
        excess = np.full(len(self) + 1, -np.inf)
        np.maximum.at(excess, self.face_cells[:, 0], heights)
        np.maximum.at(excess, self.face_cells[:, 1], -heights)
        cell = int(excess[:-1].argmin())
        return cell if excess[cell] <= ON_FACE else BEYOND

    @cached_property
    def corner_faces(self) -> Ints:
        """The face of each entry of `corners`."""
        return np.repeat(np.arange(len(self.normals)), np.diff(self.starts))

    @cached_property
    def next_corners(self) -> Ints:
        """The vertex that follows each entry of `corners` in its face."""
        following = np.roll(self.corners, -1)
        following[self.starts[1:] - 1] = self.corners[self.starts[:-1]]
        return following

    @cached_property
    def _face_moments(self) -> tuple[Floats, Floats]:
        first = self.vertices[self.corners[self.starts[self.corner_faces]]]
        a, b = self.vertices[self.corners], self.vertices[self.next_corners]
        parts = np.linalg.norm(np.cross(a - first, b - first), axis=1) / 2 + 1e-30
        areas = np.add.reduceat(parts, self.starts[:-1])
        moments = np.add.reduceat(parts[:, None] * (first + a + b) / 3, self.starts[:-1])
        return areas, moments / areas[:, None]

    @property
    def areas(self) -> Floats:
        """(f,) of the faces."""
        return self._face_moments[0]

    @property
    def face_centres(self) -> Floats:
        """(f, 3) centres of mass of the faces."""
        return self._face_moments[1]

    @cached_property
    def pyramids(self) -> tuple[Ints, Floats, Floats]:
        """The cells cut into one pyramid on each face: its cell, its volume and its centre."""
        faces, sides = np.nonzero(self.face_cells != BEYOND)
        cells = self.face_cells[faces, sides]
        areas, bases = self.areas[faces], self.face_centres[faces]
        tips = _weighted_means(cells, bases, areas)[cells]
        volumes = np.abs(((bases - tips) * self.normals[faces]).sum(axis=1)) * areas / 3 + 1e-40
        return cells, volumes, (3 * bases + tips) / 4

    @cached_property
    def volumes(self) -> Floats:
        """(c,) of the cells."""
        cells, volumes, _ = self.pyramids
        return np.bincount(cells, volumes).astype(float)

    @cached_property
    def centres(self) -> Floats:
        """(c, 3) centres of mass of the cells."""
        cells, volumes, centres = self.pyramids
        return _weighted_means(cells, centres, volumes)

    @cached_property
    def border(self) -> Ints:
        """The cells that touch the space beyond."""
        return np.unique(self.face_cells[self.face_cells[:, 1] == BEYOND, 0])


def _weighted_means(groups: Ints, points: Floats, weights: Floats) -> Floats:
    sums = [np.bincount(groups, weights * column) for column in points.T]
    return np.column_stack(sums) / np.bincount(groups, weights)[:, None]
