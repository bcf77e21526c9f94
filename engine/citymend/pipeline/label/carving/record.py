"""The record of a carving: its steps, and its queue at each of them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from citymend.model.arrays import Floats
from citymend.model.options import parse_order
from citymend.pipeline.label.labelling import LIVE, POSTPONED, Labelling


class Queued(NamedTuple):
    """A candidate tetrahedron in the queue, with the value of each heuristic of the order."""

    tetrahedron: int
    scores: dict[str, float]
    postponed: bool


@dataclass(frozen=True, eq=False)
class Carving(Labelling):
    """The steps that carve a tetrahedralized hull.

    Attributes:
        order: the heuristics by which the queue was sorted.
        queued: (q, 7) each entry into the queue: steps taken, tetrahedron, rank and sort keys.
    """

    labeller = "carving"

    order: tuple[str, ...]
    queued: Floats

    def summary(self) -> str:
        """What was done, as a phrase for the report."""
        carved = np.count_nonzero(~self.inside)
        return f"carved {carved} of {len(self.inside)} tetrahedra in {len(self)} steps"

    def queue_at(self, steps: int) -> list[Queued]:
        """The candidates after so many steps, the next one first."""
        entries = self.queued[: np.searchsorted(self.queued[:, 0], steps, "right")][::-1]
        numbers, latest = np.unique(entries[:, 1].astype(int), return_index=True)
        waiting = np.isin(self.cells_at(steps)[numbers], (LIVE, POSTPONED))
        entries = entries[latest[waiting]]
        signs = {name: -1 if descending else 1 for name, descending in parse_order(self.order)}
        return [
            Queued(
                int(number),
                {
                    name: sign * key + 0.0
                    for (name, sign), key in zip(signs.items(), keys, strict=False)
                },
                rank > 0,
            )
            for _, number, rank, *keys in entries[np.lexsort(entries.T[:1:-1])].tolist()
        ]
