"""Giving each cell to one element, by a multi-label cut (section 4.3).

The labels are the elements, not their classes, so neighbours of one class stay apart. A cell that
exactly one element claims is not in doubt, and keeps its label.
"""

from __future__ import annotations

import numpy as np

from citymend.bim.body import CLASSES, Body
from citymend.bim.boxing import halfspaces, main_axes
from citymend.bim.expansion import expand
from citymend.bim.survey import Flaw, Survey
from citymend.model.arrays import Floats, Ints
from citymend.pipeline.partition.components import components

LIKELY, UNLIKELY = 0.1, 1.0
_UNLIKELY_NEIGHBOURS = (
    ("door", "roof"),
    ("door", "window"),
    ("slab", "window"),
    ("space", "outside"),
)


def neighbour_table(labels: list[str]) -> Floats:
    """The paper's matrix W for elements of these classes."""
    by_class = np.full((len(CLASSES), len(CLASSES)), LIKELY)
    for first, second in _UNLIKELY_NEIGHBOURS:
        a, b = CLASSES.index(first), CLASSES.index(second)
        by_class[a, b] = by_class[b, a] = UNLIKELY
    classes = [CLASSES.index(label) for label in labels]
    table = by_class[np.ix_(classes, classes)]
    np.fill_diagonal(table, 0)
    return table


def label(found: Survey, smoothness: float) -> tuple[Ints, list[Body]]:
    """Each cell's body, or -1 for none, and the bodies with an empty one added for each room."""
    bodies, owners = list(found.bodies), found.owners()
    free = found.counts > 1
    for flaw in found.flaws:
        if flaw.kind == "room":
            owners[flaw.cells] = len(bodies)
            bodies.append(Body("space", ()))
        else:
            free[flaw.cells] = True
    cells = np.flatnonzero(free)
    if not len(cells):
        return owners, bodies

    costs = _data_term(found, bodies, owners, cells)
    table = neighbour_table([body.label or "outside" for body in bodies] + ["outside"])
    weights, node = smoothness * found.areas, np.cumsum(free) - 1
    for near, far in (found.pairs.T, found.pairs.T[::-1]):
        rim = free[near] & ~free[far]
        np.add.at(costs, node[near[rim]], weights[rim, None] * table[owners[far[rim]]])
    inner = free[found.pairs].all(axis=1)
    chosen = expand(costs, node[found.pairs[inner]], weights[inner], table)
    owners[cells] = np.where(chosen == len(bodies), -1, chosen)
    return owners, bodies


def _data_term(found: Survey, bodies: list[Body], owners: Ints, cells: Ints) -> Floats:
    """(cells, bodies + 1) what each label costs at each cell in doubt. The last is outside."""
    sizes = np.bincount(found.pairs.ravel(), np.repeat(found.areas, 2))[cells] / 2
    shares = np.full((len(cells), len(bodies) + 1), np.inf)
    node = np.full(len(found.partition), -1)
    node[cells] = np.arange(len(cells))

    # In an overlap a door or window prevails, and a space gives way. Else the larger wins a tie.
    volumes = np.array([found.partition.volumes[claim].sum() for claim in found.claims])
    for index, claim in enumerate(found.claims):
        body, rows = bodies[index], node[claim][node[claim] >= 0]
        rank = 0 if body.boxed else 20 if body.label == "space" else 10
        shares[rows, index] = rank + 1e-3 * (volumes > volumes[index]).mean()

    empty = (node >= 0) & (found.counts == 0)
    for part in components(empty, found.pairs):
        touching = found.pairs[found.members(part)[found.pairs].any(axis=1)]
        beside = np.unique(owners[touching])
        around = [k for k in beside[beside >= 0].tolist() if not bodies[k].boxed]
        shares[np.ix_(node[part], around)] = 1
        shares[node[part], -1] = 100
    for flaw in found.flaws:
        for index in _fillers(flaw, bodies):
            shares[node[flaw.cells], index] = 0
    for index, body in enumerate(bodies):
        for limits in map(halfspaces, body.voids):
            if limits is not None:
                heights = found.partition.centres[cells] @ limits[:, :3].T + limits[:, 3]
                shares[(heights.max(axis=1) < 0) & empty[cells], index] = np.inf
    return shares * sizes[:, None]


def _fillers(flaw: Flaw, bodies: list[Body]) -> list[int]:
    """Who should close a gap: a space if it is on one side, else one that need not get thicker."""
    if flaw.across is None:
        return []
    able = [k for k in flaw.bodies if not bodies[k].boxed]
    spaces = [k for k in able if bodies[k].label == "space"]
    facing = {k: abs(main_axes(np.concatenate(bodies[k].items))[0] @ flaw.across) for k in able}
    return spaces or [k for k in able if facing[k] < 0.9] or able
