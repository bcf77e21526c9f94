"""One try of the kinetic method, kept so that it can be watched and solved again."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from citymend.model.arrays import Bools, Floats, Ints
from citymend.model.edits import Override
from citymend.model.frame import Frame
from citymend.pipeline.label.graph_cut import minimum_cut
from citymend.pipeline.partition.kinetic.partition import Partition


@dataclass(frozen=True, slots=True, eq=False)
class Labelling:
    """Which cells are inside.

    Attributes:
        confidence: per cell, from 0 where the evidence contradicts the label, through 0.5 where
            there is none, to 1 where all of it agrees or a person chose.
        forced: per cell, whether an override set it.
        notes: a sentence for each override that could not be followed.
    """

    inside: Bools
    confidence: Floats
    forced: Bools
    notes: tuple[str, ...]


@dataclass(frozen=True, slots=True, eq=False)
class KineticTrace:
    """A partition with the terms of its energy. It pickles, and its methods compile nothing.

    Attributes:
        costs: (cells, 2) the data term for outside, and for inside, in square metres.
        pairs: (k, 2) neighbouring cells; `weights` is the area between them.
        sources: for each sheet, its largest input polygon; -1 for a guide.
    """

    partition: Partition
    frame: Frame
    costs: Floats
    pairs: Ints
    weights: Floats
    sources: Ints

    @property
    def duration(self) -> float:
        """How far, in metres, the last polygon has grown when all have stopped."""
        partition, reach = self.partition, 0.0
        for plane, sheet in enumerate(partition.sheets):
            held = partition.corners[partition.face_planes[partition.corner_faces] == plane]
            if len(held):
                corners = shapely.points(sheet.flatten(partition.vertices[held]))
                seeds = shapely.geometrycollections(sheet.seeds)
                reach = max(reach, float(shapely.distance(corners, seeds).max()))
        return max(1.05 * reach, float(partition.face_times.max()))

    def polygons_at(self, time: float) -> list[tuple[int, Floats]]:
        """The polygons once they have grown by `time` metres, as convex (n, 3) pieces.

        Each comes with the number of its sheet.
        """
        partition, found = self.partition, []
        for plane in np.unique(partition.face_planes).tolist()[:-6]:
            sheet = partition.sheets[plane]
            faces, rooms = partition.flat_faces(plane)
            rooms = shapely.convex_hull(rooms[partition.face_times[faces] <= time])
            grown = shapely.buffer(sheet.seeds, time, quad_segs=4)
            pieces = shapely.intersection(rooms[:, None], grown).ravel()
            found += [
                (plane, sheet.lift(shapely.get_coordinates(piece)[:-1]))
                for piece in pieces[shapely.area(pieces) > 1e-9]
            ]
        return found

    def solve(self, smoothness: float = 0.5, overrides: tuple[Override, ...] = ()) -> Labelling:
        """Label the cells by a minimum cut, around those that the overrides fix."""
        wanted, notes = self._wishes(overrides)
        forced = wanted >= 0
        wanted[self.partition.border] = 0
        costs, weights = self.costs.copy(), smoothness * self.weights
        fixed = np.flatnonzero(wanted >= 0)
        costs[fixed, 1 - wanted[fixed]] = 2 * (costs.sum() + weights.sum()) + 1
        inside = minimum_cut(costs, self.pairs, weights)
        against = self.costs[np.arange(len(inside)), inside.astype(int)]
        confidence = 1 - (against + 1e-9) / (self.costs.sum(axis=1) + 2e-9)
        confidence[fixed] = 1
        return Labelling(inside, confidence, forced, notes)

    def _wishes(self, overrides: tuple[Override, ...]) -> tuple[Ints, tuple[str, ...]]:
        """For each cell 1 if it must be inside, 0 if outside, and -1 if it is free."""
        partition = self.partition
        wanted, notes = np.full(len(partition), -1), []
        for override in overrides:
            place = self.frame.to_local(np.array(override.place, float))
            covered = np.linalg.norm(partition.centres - place, axis=1) <= override.radius
            if override.corner is not None:
                low, high = np.sort([override.place, override.corner], axis=0)
                centres = self.frame.to_file(partition.centres)
                covered |= ((centres >= low) & (centres <= high)).all(axis=1)
            if (cell := partition.locate(place)) >= 0:
                covered[cell] = True
            if override.action == "preserve":
                covered[partition.border] = False
                if not covered.any():
                    where = ", ".join(f"{value:.2f}" for value in override.place)
                    notes.append(f"The space at ({where}) cannot be kept: no planes enclose it.")
            wanted[covered] = override.action == "preserve"
        return wanted, tuple(notes)
