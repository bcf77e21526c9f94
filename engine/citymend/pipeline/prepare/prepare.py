"""The first stage: a unit's polygons as triangles that do not cross, and the caps of its holes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from citymend.geometry.triangulation import pack
from citymend.model import labels
from citymend.model.arrays import Bools, Ints
from citymend.model.frame import Frame
from citymend.model.shape import Polygon
from citymend.model.unit import Unit
from citymend.pipeline.parameters import FLAT_HOLE, FLAT_HOLE_IN_WELDS
from citymend.pipeline.prepare.boundary_loops import boundary_edges, outside_loops
from citymend.pipeline.prepare.caps import caps_of, flat_loops
from citymend.pipeline.prepare.decompose import Decomposition, decompose
from citymend.pipeline.prepare.fitting import fitted
from citymend.pipeline.prepare.original import Original
from citymend.pipeline.prepare.slivers import remove_slivers
from citymend.pipeline.prepare.voids import with_voids_clear
from citymend.pipeline.refusal import Refusal


@dataclass(frozen=True, eq=False)
class Prepared:
    """What local repair and shrink-wrapping start from.

    Attributes:
        original: the input, with its voids drawn back from the shells that they touched.
        polygons: its polygons; `tiers` says which stay where they overlap.
        pieces: their decomposition.
        tolerance: metres within which vertices were welded.
        moved_voids: whether any void was drawn back.
    """

    original: Original
    polygons: list[Polygon]
    tiers: Ints
    pieces: Decomposition
    tolerance: float
    moved_voids: bool

    @property
    def frame(self) -> Frame:
        """The unit's frame."""
        return self.original.unit.frame

    @property
    def actions(self) -> tuple[str, ...]:
        """What was done, for the report."""
        voids = ["drew voids back from the shells that they touched"] * self.moved_voids
        return (*voids, *self.pieces.actions())

    @property
    def reach(self) -> float:
        """The most metres that a vertex was moved. A void's corner moves along three axes."""
        return self.tolerance * (1 + 4 * self.moved_voids)

    @property
    def flat(self) -> float:
        """Metres by which a flat hole may stray from its plane: more where the input is noisy."""
        return max(FLAT_HOLE, FLAT_HOLE_IN_WELDS * self.tolerance)

    def without_slivers(self) -> "Prepared":
        """The same, with ill-shaped triangles flipped and collapsed."""
        pieces = remove_slivers(self.pieces, self.polygons, self.tolerance)
        return self if pieces is self.pieces else replace(self, pieces=pieces)

    @cached_property
    def _holes(self) -> tuple[list[Polygon], Ints]:
        edges = boundary_edges(self.pieces.triangles)
        loops = flat_loops(self.pieces, edges, self.flat)
        return caps_of(self.pieces.vertices, loops), outside_loops(edges, loops)

    @property
    def caps(self) -> list[Polygon]:
        """A polygon for each flat hole."""
        return self._holes[0]

    @property
    def uncapped(self) -> Ints:
        """The (k, 2) boundary edges that no cap closes."""
        return self._holes[1]

    @cached_property
    def capped(self) -> Decomposition:
        """`pieces` with the caps."""
        return self._with_faces(self.caps)

    def with_faces(self, faces: Sequence[Polygon]) -> Decomposition:
        """The decomposition of the polygons, the caps and more new faces, numbered in that order.

        Where a new face overlaps anything, the earlier stays.
        """
        return self._with_faces([*self.caps, *faces]) if faces else self.capped

    def _with_faces(self, faces: Sequence[Polygon]) -> Decomposition:
        if not faces:
            return self.pieces
        if pieces := fitted(self.pieces, faces, len(self.polygons), self.tolerance):
            return pieces
        tiers = np.concatenate([self.tiers, self.tiers.max() + 1 + np.arange(len(faces))])
        return decompose(pack([*self.polygons, *faces]), self.frame, self.tolerance, tiers)

    def is_crossed(self, pieces: Decomposition) -> Bools:
        """(m,) the triangles of the new faces that an input polygon passes through.

        Such a face closes no hole: eaves all round a roof make one.
        """
        given = len(self.polygons)
        crossed = [max(pair) for pair in pieces.crossed.tolist() if min(pair) < given <= max(pair)]
        owners = pieces.polygons[:, 0]
        return np.isin(owners, crossed) if crossed else np.zeros(len(owners), bool)

    def sources_of(self, pieces: Decomposition) -> Ints:
        """(m, 2) `pieces.polygons` as indices of the input's polygons; -1 for a new face."""
        sources = [-1 if polygon.source is None else polygon.source for polygon in self.polygons]
        return np.array([*sources, -1])[np.minimum(pieces.polygons, len(sources))]


def prepare(original: Original, tolerance: float) -> Prepared:
    """Decompose the input to a tolerance in metres.

    Raises:
        Refusal: if the polygons have no area.
    """
    unit = with_voids_clear(original.unit, tolerance)
    if moved := unit is not original.unit:
        original = Original(unit)
    polygons = unit.shape.polygons
    tiers = tiers_of(polygons, unit)
    pieces = decompose(original.packed, unit.frame, tolerance, tiers)
    if not len(pieces.triangles):
        raise Refusal("its polygons have no area")
    return Prepared(original, polygons, tiers, pieces, tolerance, moved)


def tiers_of(polygons: Sequence[Polygon], unit: Unit) -> Ints:
    """Which polygons stay where they overlap: openings, then labelled ones, then a solid's own."""
    in_solids = len(unit.shape.boundary)

    def tier(polygon: Polygon) -> int:
        if polygon.label in labels.OPENINGS:
            return 0
        loose = polygon.source is None or polygon.source >= in_solids
        return 1 + 2 * (polygon.label is None) + loose

    return np.array([tier(polygon) for polygon in polygons], np.int64)
