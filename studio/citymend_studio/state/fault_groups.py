"""Groups a unit's faults by kind, and those of one kind by place."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from citymend.studio_api.data import Floats, Outcome
from citymend_studio.state.city import UnitModel

_REACH = 0.2  # of the building's diagonal: faults this near to the first of a place belong to it
_ROWS = (("south", "", "north"), ("west", "", "east"), ("at the foot", "halfway up", "at the top"))


@dataclass(frozen=True, slots=True)
class FaultGroup:
    """Some faults of one code, by their indices among the errors and then the warnings.

    Attributes:
        place: where they are, in words; empty for the group of a whole kind.
        parts: the places of a kind, or the single faults of a place.
    """

    faults: tuple[int, ...]
    place: str = ""
    parts: tuple["FaultGroup", ...] = ()


@lru_cache(maxsize=2)
def fault_groups(outcome: Outcome, model: UnitModel) -> tuple[FaultGroup, ...]:
    """One group for each kind, the errors before the warnings."""
    faults = (*outcome.errors, *outcome.warnings)
    points = np.nan_to_num(model.to_local([fault.location for fault in faults]))
    kinds: dict[tuple[bool, int], list[int]] = {}
    for i, fault in enumerate(faults):
        kinds.setdefault((i >= len(outcome.errors), fault.code), []).append(i)
    return tuple(_by_place(kinds[kind], points, model.mesh.bounds) for kind in sorted(kinds))


def _by_place(faults: list[int], points: Floats, bounds: Floats) -> FaultGroup:
    if len(faults) == 1:
        return FaultGroup(tuple(faults))
    left, places = np.array(faults), []
    reach = _REACH * np.linalg.norm(np.ptp(bounds, axis=0))
    while len(left):
        near = np.linalg.norm(points[left] - points[left[0]], axis=1) <= reach
        own, left = left[near].tolist(), left[~near]
        singles = tuple(FaultGroup((i,)) for i in own if len(own) > 1)
        places.append(FaultGroup(tuple(own), _named(points[own].mean(axis=0), bounds), singles))
    places.sort(key=lambda place: -len(place.faults))
    return FaultGroup(tuple(faults), "", tuple(places) if len(places) > 1 else places[0].parts)


def _named(point: Floats, bounds: Floats) -> str:
    """A place by the thirds of the building's box, such as `North-east, at the top`."""
    thirds = ((point - bounds[0]) / (np.ptp(bounds, axis=0) + 1e-9) * 3).clip(0, 2).astype(int)
    words = [row[third] for row, third in zip(_ROWS, thirds[[1, 0, 2]], strict=True)]
    return f"{'-'.join(filter(None, words[:2])) or 'middle'}, {words[2]}".capitalize()
