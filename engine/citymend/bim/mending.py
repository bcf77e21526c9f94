"""Making a building's elements watertight, and making them meet without overlaps or gaps."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from citymend.bim.labelling import label
from citymend.bim.manifold import INSIDE_OUT, defect, solids_of
from citymend.bim.survey import Survey, survey
from citymend.model.arrays import Floats
from citymend.model.edits import Edits
from citymend.model.options import Options
from citymend.model.shape import Polygon, Shape
from citymend.model.unit import Unit
from citymend.pipeline.label.graph_cut import graph_cut
from citymend.pipeline.label.visibility import visibility_votes
from citymend.pipeline.partition.components import components
from citymend.pipeline.partition.kinetic.partition import kinetic_partitions
from citymend.pipeline.refusal import Refusal

_ROUNDS = 5


def close(item: Floats) -> tuple[Floats, ...]:
    """Manifold solids for (m, 3, 3) triangles that bound none; nothing if they enclose nothing."""
    if defect(turned := item[:, ::-1]) is None and (defect(item) or (0,))[0] == INSIDE_OUT:
        return (turned,)
    unit = Unit("", "4", Shape(surfaces=tuple(Polygon((triangle,)) for triangle in item)))
    with suppress(Refusal):
        for partition in kinetic_partitions(unit, Edits(), Options().weld):
            cells, cut = partition.cells, graph_cut(partition, visibility_votes(partition))
            if solids := solids_of(cells, cells.neighbours(cells.areas)[0], cut.inside):
                return solids
    return ()


def mend(
    found: Survey, options: Options, seconds: float, on_round: Callable[[], None] | None = None
) -> Survey:
    """Rebuild the bodies that have flaws, and give the survey of the result.

    A body that was right stays the same object. New spaces come after the others. Closing one gap
    can bring two other faces within a gap of each other, so this takes a few rounds.
    """
    tolerance = options.tolerances.snap
    for _ in range(_ROUNDS):
        if not found.flaws:
            break
        if on_round:
            on_round()
        owners, bodies = label(found, options.smoothness)
        before = list(bodies)
        for index, body in enumerate(bodies):
            if body.label is None or body.boxed:
                continue
            mine = owners == index
            moved = mine ^ found.members(found.claims[index]) if index < len(found.claims) else mine
            if any(found.width(part) > tolerance for part in components(moved, found.pairs)):
                solids = solids_of(found.partition, found.pairs, mine)
                bodies[index] = replace(body, items=solids) if solids else body
        if all(a is b for a, b in zip(before, bodies, strict=True)):
            break
        found = survey(bodies, tolerance, seconds)
    return found


def contacts(found: Survey, least: float = 1e-4) -> dict[tuple[int, int], float]:
    """The area that each two bodies share, where it is at least `least` square metres."""
    sides = np.sort(found.owners()[found.pairs], axis=1)
    between = (sides[:, 0] >= 0) & (sides[:, 0] != sides[:, 1])
    pairs, which = np.unique(sides[between], axis=0, return_inverse=True)
    areas = np.bincount(which.ravel(), found.areas[between]).tolist()
    return {
        (a, b): area for (a, b), area in zip(pairs.tolist(), areas, strict=True) if area >= least
    }
