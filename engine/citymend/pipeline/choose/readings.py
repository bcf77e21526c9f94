"""Readings: the candidates that take the same space, and where two readings differ."""

from dataclasses import dataclass

import numpy as np

from citymend.geometry.containment import contains
from citymend.geometry.rays import nearest, tree_over
from citymend.pipeline.choose.candidate import Candidate
from citymend.pipeline.choose.fidelity import Measure
from citymend.pipeline.choose.samples import space_samples
from citymend.pipeline.parameters import (
    AGREEMENT,
    DIFFERENCE_SAMPLES,
    HEAD_START,
    IN_PLACE,
    PLAUSIBLE_COST,
    PLAUSIBLE_FACTOR,
    RIVAL_COST,
    RIVAL_FACTOR,
)


@dataclass
class Reading:
    """The best of the candidates that take one space, and the approaches that found it."""

    best: Candidate
    approaches: set[str]

    @property
    def cost(self) -> float:
        """How unlikely it is. Each further approach that finds it makes it more likely."""
        return self.best.cost * AGREEMENT ** (len(self.approaches) - 1)

    @property
    def is_confirmed(self) -> bool:
        """Whether flat caps close it, or two independent approaches find it."""
        return self.best.surface.capped or len(self.approaches) > 1

    def join(self, candidate: Candidate, approach: str) -> None:
        """Count another candidate. It becomes the best only if it is clearly better."""
        self.approaches.add(approach)
        rank = not candidate.faithful, candidate.cost + HEAD_START
        if rank < (not self.best.faithful, self.best.cost):
            self.best = candidate


def plausible(readings: list[Reading]) -> list[Candidate]:
    """The best candidate of each reading that may be the building, given the likeliest first.

    Those are the readings that are nearly as likely as the first. If nothing confirms the first,
    what the other approaches make of the input is plausible too, unless it is far-fetched.
    """
    first = readings[0]
    found = [r for r in readings if r.cost <= PLAUSIBLE_FACTOR * first.cost + PLAUSIBLE_COST]
    if not first.is_confirmed:
        most = min(RIVAL_COST, RIVAL_FACTOR * first.cost)
        rivals = (r for r in readings if r.approaches - first.approaches and r.cost < most)
        found += [rival for rival in [next(rivals, first)] if rival not in found]
    return [reading.best for reading in found]


def difference(first: Candidate, second: Candidate, noise: float) -> Measure:
    """The space that only one of two solids takes, as a share of the first.

    What lies within the input's noise, in metres, of the first solid's boundary does not count.
    """
    gap = abs(first.volume - second.volume) / first.volume
    if np.allclose([gap, first.new.share], [0, second.new.share], atol=1e-6):
        return Measure(gap)
    vertices, triangles = first.solid
    points = space_samples(np.concatenate([vertices, second.solid[0]]), DIFFERENCE_SAMPLES)
    in_first = contains(vertices, triangles, points)
    places = points[in_first != contains(*second.solid, points)]
    places = places[nearest(tree_over(vertices, triangles), places, IN_PLACE + noise)[0] < 0]
    share = len(places) / max(1, int(in_first.sum()))
    return Measure(share if noise else max(share, gap), places)
