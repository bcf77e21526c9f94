"""The graph cut: the labels that go least against the votes, with the least new surface.

It minimises the energy of Yu et al. (2022, section 4.3) over any partition:

    U(x) = sum over cells of the votes against x_i + sum over faces between labels of their cost
"""

from collections.abc import Sequence
from dataclasses import dataclass

import maxflow
import numpy as np

from citymend.model.arrays import Bools, Floats, Ints
from citymend.model.edits import Override
from citymend.model.options import DEFAULTS
from citymend.pipeline.label.labelling import CARVED, PRESERVED, Labelling, Reason
from citymend.pipeline.label.overrides import forced_by
from citymend.pipeline.label.visibility import Votes
from citymend.pipeline.parameters import FACE_COSTS
from citymend.pipeline.partition.cell_complex import BEYOND
from citymend.pipeline.partition.partition import ANCHOR, Partition

_REASONS = (
    Reason("graph-cut", "Carved by the graph cut: the votes and the area favour outside."),
    Reason("graph-cut", "Preserved by the graph cut: the votes and the area favour inside."),
)


@dataclass(frozen=True, eq=False)
class GraphCut(Labelling):
    """A labelling in two steps: all that is outside goes, and the rest stays.

    Attributes:
        votes: (c,) from -1 where all of a cell's votes say outside to 1 where all say inside.
        forced: (c,) whether an override decided the cell.
    """

    labeller = "graph-cut"

    votes: Floats
    forced: Bools

    @property
    def confidence(self) -> Floats:
        """(c,) the share of a cell's votes that agree with its label; 1 where a person chose."""
        return np.where(self.forced, 1.0, (1 + np.where(self.inside, self.votes, -self.votes)) / 2)

    def summary(self) -> str:
        """What was done, as a phrase for the report."""
        return f"kept {self.inside.sum()} of {len(self.inside)} cells by a graph cut"


def graph_cut(
    partition: Partition,
    votes: Votes,
    smoothness: float = DEFAULTS.smoothness,
    overrides: Sequence[Override] = (),
) -> GraphCut:
    """Label the cells by a minimum cut, around those that the overrides fix.

    Args:
        smoothness: the paper's lambda. What it has over its default is added to the cost of each
            square metre of the shell.
    """
    cells, anchors = partition.cells, partition.anchors
    rates = np.maximum(np.add(FACE_COSTS, smoothness - DEFAULTS.smoothness), FACE_COSTS[ANCHOR])
    drawn = np.minimum(np.bincount(anchors.faces, anchors.areas, len(cells.areas)), cells.areas)
    weights = rates[ANCHOR] * drawn + rates[partition.face_kinds] * (cells.areas - drawn)
    outer = cells.face_cells[:, 1] == BEYOND
    outermost = np.bincount(cells.face_cells[outer, 0], weights[outer], len(cells))
    costs = np.column_stack([votes.inside, votes.outside + outermost])

    forced = forced_by(partition, overrides)
    fixed = forced.signs.copy()
    fixed[partition.always_outside] = -1
    costs[fixed != 0, (fixed[fixed != 0] < 0).astype(int)] = 2 * (costs.sum() + weights.sum()) + 1
    inside = minimum_cut(costs, cells.face_cells[~outer], weights[~outer], weights[~outer])

    order = np.argsort(inside, kind="stable")
    kept = inside[order].astype(np.int64)
    rows = np.column_stack([kept - kept[0], order, np.where(kept, PRESERVED, CARVED), kept])
    shares = (votes.inside - votes.outside) / (votes.inside + votes.outside + 1e-12)
    return GraphCut(partition, rows, _REASONS, forced.notes, shares, forced.signs != 0)


def minimum_cut(costs: Floats, pairs: Ints, rising: Floats, falling: Floats) -> Bools:
    """The cheapest choice between two labels: whether each node takes the second.

    Args:
        costs: (n, 2) of each label at each node.
        pairs: (k, 2) nodes. A pair pays (k,) `rising` if only its second node takes the second
            label, and `falling` if only its first does.
    """
    graph = maxflow.Graph[float](len(costs), len(pairs))
    nodes = graph.add_grid_nodes(len(costs))
    if len(pairs):
        graph.add_edges(pairs[:, 0], pairs[:, 1], rising, falling)
    least = costs.min(axis=1)
    graph.add_grid_tedges(nodes, costs[:, 1] - least, costs[:, 0] - least)
    graph.maxflow()
    return graph.get_grid_segments(nodes)
