"""Resolve clashes by giving each cell to one element, with a multi-label cut (section 4.3).

The labels are the elements, not their classes, so neighbours of one class stay apart. A cell that
exactly one element claims is not in doubt, and keeps its label.
"""

from dataclasses import replace

import numpy as np

from citymend.bim.body import CLASSES, ElementBody
from citymend.bim.boxing import halfspaces, main_axes
from citymend.bim.expansion import alpha_expansion
from citymend.bim.manifold import manifold_solids
from citymend.bim.occupancy import Clash, Occupancy, find_clashes
from citymend.bim.task import IfcTask
from citymend.model.arrays import Floats, Ints

_MAX_ROUNDS = 5  # of labelling and partitioning anew; clashes that outlast them are reported
# What a label costs for each square metre of a cell. In an overlap a door or window prevails and a
# space gives way; an empty cell goes to a neighbour long before it goes to the outside.
_CLAIM_COSTS = {"door": 0, "window": 0, "space": 20}
_NEIGHBOUR_COST, _SOLID_COST, _OUTSIDE_COST = 1, 10, 100
_TIE_BREAK = 1e-3  # the most that the smaller of two equals pays more
_THICKENING = 0.9  # the cosine of 26 degrees: a gap that an element faces more squarely thickens it
LIKELY, UNLIKELY = 0.1, 1.0  # the cost of a square metre of contact, times lambda
_UNLIKELY_NEIGHBOURS = (
    ("door", "roof"),
    ("door", "window"),
    ("slab", "window"),
    ("space", "outside"),
)


def class_table() -> Floats:
    """The paper's matrix W, between the `CLASSES`."""
    table = np.full((len(CLASSES), len(CLASSES)), LIKELY)
    for first, second in _UNLIKELY_NEIGHBOURS:
        a, b = CLASSES.index(first), CLASSES.index(second)
        table[a, b] = table[b, a] = UNLIKELY
    np.fill_diagonal(table, 0)
    return table


def neighbour_table(labels: list[str]) -> Floats:
    """The same between elements of these classes. Two of one class are likely neighbours."""
    classes = [CLASSES.index(label) for label in labels]
    table = np.maximum(class_table(), LIKELY)[np.ix_(classes, classes)]
    np.fill_diagonal(table, 0)
    return table


def resolve_clashes(occupancy: Occupancy, task: IfcTask) -> Occupancy:
    """Rebuild the bodies that have clashes, and return the occupancy of the result.

    A body that was right stays the same object. New spaces come after the others. Closing one gap
    can bring two other faces within a gap of each other, so this takes a few rounds.
    """
    tolerance = task.options.tolerances.snap
    for _ in range(_MAX_ROUNDS):
        if not occupancy.clashes:
            break
        task.on_stage("labelling")
        owners, bodies = _label_cells(occupancy, task.options.smoothness)
        before = list(bodies)
        for index, body in enumerate(bodies):
            if body.label is None or body.boxed:
                continue
            mine = owners == index
            was = occupancy.mask(occupancy.claims[index]) if body.items else False
            if any(occupancy.width(part) > tolerance for part in occupancy.pieces(mine ^ was)):
                solids = manifold_solids(occupancy.partition, occupancy.pairs, mine)
                bodies[index] = replace(body, items=solids) if solids else body
        if all(a is b for a, b in zip(before, bodies, strict=True)):
            break
        occupancy = find_clashes(bodies, tolerance, task.seconds)
    return occupancy


def _label_cells(occupancy: Occupancy, smoothness: float) -> tuple[Ints, list[ElementBody]]:
    """Each cell's body, or -1 for none, and the bodies with an empty one added for each room."""
    bodies, owners = list(occupancy.bodies), occupancy.owners()
    free = occupancy.counts > 1
    for clash in occupancy.clashes:
        if clash.kind == "room":
            owners[clash.cells] = len(bodies)
            bodies.append(ElementBody("space", ()))
        else:
            free[clash.cells] = True
    cells = np.flatnonzero(free)
    if not len(cells):
        return owners, bodies

    costs = _data_term(occupancy, bodies, owners, cells)
    table = neighbour_table([body.label or "outside" for body in bodies] + ["outside"])
    weights, node = smoothness * occupancy.areas, np.cumsum(free) - 1
    for near, far in (occupancy.pairs.T, occupancy.pairs.T[::-1]):
        mixed = free[near] & ~free[far]
        np.add.at(costs, node[near[mixed]], weights[mixed, None] * table[owners[far[mixed]]])
    inner = free[occupancy.pairs].all(axis=1)
    chosen = alpha_expansion(costs, node[occupancy.pairs[inner]], weights[inner], table)
    owners[cells] = np.where(chosen == len(bodies), -1, chosen)
    return owners, bodies


def _data_term(
    occupancy: Occupancy, bodies: list[ElementBody], owners: Ints, cells: Ints
) -> Floats:
    """(cells, bodies + 1) what each label costs at each cell in doubt. The last is outside."""
    sizes = np.bincount(occupancy.pairs.ravel(), np.repeat(occupancy.areas, 2))[cells] / 2
    shares = np.full((len(cells), len(bodies) + 1), np.inf)
    node = np.full(len(occupancy.partition), -1)
    node[cells] = np.arange(len(cells))

    volumes = np.array([occupancy.partition.volumes[claim].sum() for claim in occupancy.claims])
    for index, claim in enumerate(occupancy.claims):
        body, rows = bodies[index], node[claim][node[claim] >= 0]
        cost = _CLAIM_COSTS.get(body.label or "", _SOLID_COST)
        shares[rows, index] = cost + _TIE_BREAK * (volumes > volumes[index]).mean()

    empty = (node >= 0) & (occupancy.counts == 0)
    for part in occupancy.pieces(empty):
        touching = occupancy.pairs[occupancy.mask(part)[occupancy.pairs].any(axis=1)]
        beside = np.unique(owners[touching])
        around = [k for k in beside[beside >= 0].tolist() if not bodies[k].boxed]
        shares[np.ix_(node[part], around)] = _NEIGHBOUR_COST
        shares[node[part], -1] = _OUTSIDE_COST
    for clash in occupancy.clashes:
        for index in _fillers(clash, bodies):
            shares[node[clash.cells], index] = 0
    for index, body in enumerate(bodies):
        for limits in map(halfspaces, body.voids):
            if limits is not None:
                heights = occupancy.partition.centres[cells] @ limits[:, :3].T + limits[:, 3]
                shares[(heights.max(axis=1) < 0) & empty[cells], index] = np.inf
    return shares * sizes[:, None]


def _fillers(clash: Clash, bodies: list[ElementBody]) -> list[int]:
    """Who should close a gap: a space if it is on one side, else one that need not get thicker."""
    if clash.across is None:
        return []
    able = [k for k in clash.bodies if not bodies[k].boxed]
    spaces = [k for k in able if bodies[k].label == "space"]
    facing = {k: abs(main_axes(np.concatenate(bodies[k].items))[0] @ clash.across) for k in able}
    return spaces or [k for k in able if facing[k] < _THICKENING] or able
