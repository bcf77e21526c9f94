"""Minimising the paper's energy (section 4.3) by graph cuts.

U(x) = sum over cells of D_i(x_i) + lambda * sum over neighbours of a_ij * W(x_i, x_j)
"""

from __future__ import annotations

import maxflow
import numpy as np

from citymend.geometry.grouping import parts_of
from citymend.model.arrays import Bools, Floats, Ints
from citymend.pipeline.partition.kinetic.partition import Partition


def neighbours(partition: Partition, areas: Floats | None = None) -> tuple[Ints, Floats]:
    """The (k, 2) pairs of cells that share faces, and the sum of those faces' `areas`."""
    inner = partition.face_cells[:, 1] >= 0
    low, high = np.sort(partition.face_cells[inner], axis=1).T.astype(np.int64)
    keys, pair_of = np.unique(low * len(partition) + high, return_inverse=True)
    sums = np.bincount(pair_of, (partition.areas if areas is None else areas)[inner])
    return np.column_stack(np.divmod(keys, len(partition))), sums.astype(float)


def minimum_cut(costs: Floats, pairs: Ints, weights: Floats) -> Bools:
    """The cheapest choice of two labels: whether each node takes the second.

    Args:
        costs: (n, 2) of each label at each node.
        pairs: (k, 2) nodes that pay their (k,) `weights` if they differ.
    """
    graph = maxflow.Graph[float](len(costs), len(pairs))
    nodes = graph.add_grid_nodes(len(costs))
    if len(pairs):
        graph.add_edges(pairs[:, 0], pairs[:, 1], weights, weights)
    graph.add_grid_tedges(nodes, costs[:, 1], costs[:, 0])
    graph.maxflow()
    return graph.get_grid_segments(nodes)


def expand(costs: Floats, pairs: Ints, weights: Floats, table: Floats) -> Ints:
    """Many labels, by alpha-expansion (Boykov, Veksler and Zabih 2001).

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
            graph = maxflow.Graph[float](len(costs), len(pairs))
            ids = graph.add_grid_nodes(len(costs))
            if len(pairs):
                capacity = np.maximum(first_only + second_only - neither, 0)
                graph.add_edges(first, second, capacity, np.zeros(len(pairs)))
            base = np.minimum(stay, switch)
            graph.add_grid_tedges(ids, switch - base, stay - base)
            graph.maxflow()
            moved = np.where(graph.get_grid_segments(ids), alpha, labels)
            if (lower := energy(moved)) < least - 1e-12:
                labels, least, improved = moved, lower, True
    return labels


def components(members: Bools, pairs: Ints) -> list[Ints]:
    """The sets of member cells that hang together through faces."""
    cells = np.flatnonzero(members)
    if not len(cells):
        return []
    links = np.searchsorted(cells, pairs[members[pairs].all(axis=1)])
    parts = parts_of(len(cells), links)
    return np.split(cells[np.argsort(parts, kind="stable")], np.cumsum(np.bincount(parts))[:-1])
