from itertools import product

import numpy as np
import pytest

from citymend.bim.expansion import alpha_expansion
from citymend.bim.labelling import neighbour_table
from citymend.pipeline.label.graph_cut import minimum_cut

PAIRS = np.array([(0, 1), (1, 2), (2, 3), (3, 4), (4, 5), (5, 0), (1, 4)])


def energy(labels, costs, weights, table):
    labels = np.array(labels, int)
    return costs[np.arange(6), labels].sum() + weights @ table[tuple(labels[PAIRS].T)]


@pytest.mark.parametrize("seed", range(5))
def test_the_minimum_cut_is_the_least_of_all_labellings(seed):
    rng = np.random.default_rng(seed)
    terms = costs, weights, _ = rng.random((6, 2)), rng.random(7) / 2, 1 - np.eye(2)
    least = min(energy(labels, *terms) for labels in product((0, 1), repeat=6))
    assert energy(minimum_cut(costs, PAIRS, weights, weights), *terms) == pytest.approx(least)


@pytest.mark.parametrize("seed", range(5))
def test_no_expansion_improves_on_the_result(seed):
    rng = np.random.default_rng(seed)
    terms = costs, weights, table = rng.random((6, 4)), rng.random(7) / 2, 1 - np.eye(4)
    labels = alpha_expansion(costs, PAIRS, weights, table)
    moves = (np.where(m, alpha, labels) for alpha in range(4) for m in product((0, 1), repeat=6))
    assert energy(labels, *terms) == pytest.approx(min(energy(move, *terms) for move in moves))


def test_an_unlikely_neighbour_is_avoided():
    table = neighbour_table(["door", "roof", "wall"])
    costs = np.array([[0, np.inf, np.inf], [np.inf, 0, 0.5]])
    assert alpha_expansion(costs, np.array([[0, 1]]), np.array([1.0]), table).tolist() == [0, 2]
    assert alpha_expansion(costs, np.array([[0, 1]]), np.array([0.1]), table).tolist() == [0, 1]
