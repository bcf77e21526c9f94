"""Alpha-expansion: a multi-label graph cut, for the 2022 paper's energy (section 4.3)."""

import numpy as np

from citymend.model.arrays import Floats, Ints
from citymend.pipeline.label.graph_cut import minimum_cut


def alpha_expansion(costs: Floats, pairs: Ints, weights: Floats, table: Floats) -> Ints:
    """Give each node a label, by alpha-expansion (Boykov, Veksler and Zabih 2001).

    The paper's W is no metric: two likely steps cost less than one unlikely one. Where that makes
    a pair unfit for a cut, the less promising of its two mixed cases is made dearer, so that no
    move can add to the energy.

    Args:
        costs: (n, labels); infinite for a label that a node cannot take.
        pairs: (k, 2) nodes that pay their (k,) `weights` times an entry of the `table`.
        table: (labels, labels) symmetric, and zero on its diagonal.
    """
    nodes, (first, second) = np.arange(len(costs)), pairs.T
    labels = costs.argmin(axis=1)
    barrier = 2 * (costs[np.isfinite(costs)].sum() + weights.sum() * table.max()) + 1
    wanted = np.flatnonzero(np.isfinite(costs).any(axis=0))
    costs = np.minimum(costs, barrier)

    def energy(x: Ints) -> float:
        return float(costs[nodes, x].sum() + weights @ table[x[first], x[second]])

    least, improved = energy(labels), True
    while improved:
        improved = False
        for alpha in wanted.tolist():
            a, b = labels[first], labels[second]
            neither, second_only, first_only = (
                weights * table[p, q] for p, q in ((a, b), (a, alpha), (alpha, b))
            )
            excess = np.maximum(neither - first_only - second_only, 0)
            share = np.where(costs[first, alpha] >= costs[second, alpha], 1.0, 0.0)
            first_only += share * excess
            second_only += (1 - share) * excess
            stay, switch = costs[nodes, labels], costs[:, alpha].copy()
            np.add.at(switch, first, first_only - neither)
            np.add.at(switch, second, -first_only)
            capacity = np.maximum(first_only + second_only - neither, 0)
            moves = minimum_cut(np.column_stack([stay, switch]), pairs, capacity, 0 * capacity)
            moved = np.where(moves, alpha, labels)
            if (lower := energy(moved)) < least - 1e-12:
                labels, least, improved = moved, lower, True
    return labels
