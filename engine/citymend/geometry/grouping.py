"""Counting sort, unique rows, union-find and connected components, for indices.

On the few dozen indices of a building, a call to numpy costs more than its work, and numba's
versions of numpy's functions are slow to compile.
"""

import numpy as np
from numpy.typing import ArrayLike

from citymend.geometry.jit import jit, lean
from citymend.model.arrays import Ints


@jit
def counting(count: int) -> Ints:
    """As `np.arange`."""
    numbers = np.empty(count, np.int64)
    for i in range(count):
        numbers[i] = i
    return numbers


@jit
def filled(count: int, value: int) -> Ints:
    """As `np.full`."""
    numbers = np.empty(count, np.int64)
    for i in range(count):
        numbers[i] = value
    return numbers


@jit
def starts_of(table: Ints, column: int, count: int) -> Ints:
    """(count + 1,) where each value below `count` starts, once the table is sorted by a column."""
    starts = filled(count + 1, 0)
    for i in range(len(table)):
        starts[table[i, column] + 1] += 1
    for value in range(count):
        starts[value + 1] += starts[value]
    return starts


@jit
def row_order(table: Ints, first: int, last: int) -> Ints:
    """Radix sort: the stable order of (n, k) rows by the columns `first` to `last`."""
    order = counting(len(table))
    for column in range(last, first - 1, -1):
        count = 0
        for i in range(len(table)):
            count = max(count, table[i, column] + 1)
        places, before, order = starts_of(table, column, count), order, np.empty_like(order)
        for i in before:
            order[places[table[i, column]]] = i
            places[table[i, column]] += 1
    return order


@jit
def rows_at(table: Ints, indices: Ints) -> Ints:
    """As `table[indices]`, for (n, k) rows."""
    result = np.empty((len(indices), table.shape[1]), np.int64)
    for i in range(len(indices)):
        for column in range(table.shape[1]):
            result[i, column] = table[indices[i], column]
    return result


@jit
def distinct_rows(table: Ints) -> tuple[Ints, Ints]:
    """As `np.unique` of rows, giving only what `return_index` and `return_inverse` add."""
    firsts, which, count = filled(len(table), 0), np.empty(len(table), np.int64), 0
    for i in row_order(table, 0, table.shape[1] - 1):
        new = count == 0
        for column in range(table.shape[1]):
            new |= table[i, column] != table[firsts[max(count - 1, 0)], column]
        if new:
            firsts[count], count = i, count + 1
        which[i] = count - 1
    return firsts[:count], which


def renumbered(values: Ints) -> tuple[Ints, Ints]:
    """As `np.unique` with `return_inverse`, for values that are not negative."""
    column = np.ascontiguousarray(values).reshape(-1, 1)
    firsts, which = distinct_rows(column)
    return column.take(firsts), which.reshape(values.shape)


def distinct(values: Ints) -> int:
    """How many different values there are."""
    return len(set(values.ravel().tolist()))


@lean
def root(parents: Ints, item: int) -> int:
    """Union-find: the lowest item of this item's set. `parents` starts as `counting`."""
    while parents[item] != item:
        parents[item] = parents[parents[item]]
        item = parents[item]
    return item


@lean
def unite(parents: Ints, a: int, b: int) -> None:
    """Union-find: join the sets of two items."""
    a, b = root(parents, a), root(parents, b)
    parents[max(a, b)] = min(a, b)


@jit
def roots(parents: Ints) -> Ints:
    """Union-find: change `parents` to hold each item's root, and return it."""
    for item in range(len(parents)):
        parents[item] = parents[parents[item]]
    return parents


@jit
def set_numbers(parents: Ints) -> Ints:
    """Union-find: change `parents` to hold the number of each item's set, from 0, and return it."""
    count = 0
    for item in range(len(parents)):
        is_root = parents[item] == item
        parents[item] = count if is_root else parents[parents[item]]
        count += int(is_root)
    return parents


def parts_of(count: int, links: ArrayLike) -> Ints:
    """Label the connected components of a graph of `count` nodes and (k, 2) links, from 0.

    scipy has the same, but takes longer to import than fifty buildings take to repair.
    """
    return _linked(count, np.array(links, np.int64, order="C").reshape(-1, 2))


@jit
def _linked(count: int, links: Ints) -> Ints:
    parents = counting(count)
    for k in range(len(links)):
        unite(parents, links[k, 0], links[k, 1])
    return set_numbers(parents)
