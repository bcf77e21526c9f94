"""Merge, triangulate and measure a building's units, once each has its own outcome."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

from citymend.geometry.compiling import preparing
from citymend.model.measures import Measures
from citymend.model.merged_shape import MergedShape
from citymend.model.options import Options
from citymend.model.outcome import Outcome
from citymend.model.unit import Unit
from citymend.runs.part_overlaps import combined

_DONE = ("valid", "repaired")


def with_parts_merged(
    units: Sequence[Unit | None], outcomes: Sequence[Outcome], options: Options
) -> tuple[list[Outcome], dict[int, Outcome]]:
    """A repair's outcomes with the parts that touch merged. None stands for a unit to leave.

    Returns:
        The outcomes, and by position the refusals, which are not yet among them.
    """
    with preparing("loading"):
        from citymend.analysis.merged_parts import merge_parts
    by_lod, places = defaultdict(list), {}
    for place, (unit, outcome) in enumerate(zip(units, outcomes, strict=True)):
        if unit and outcome.status in _DONE:
            by_lod[unit.lod].append((unit, outcome.shape or unit.shape))
            places[unit.key] = place
    results, refusals = list(outcomes), {}
    for parts in by_lod.values():
        for key, merged in merge_parts(parts, options).items():
            if merged.status != "repaired":
                refusals[places[key]] = merged
                continue
            names = merged.shape.members if isinstance(merged.shape, MergedShape) else key[:1]
            members = [outcomes[places[name, key[1]]] for name in names]
            results[places[key]] = replace(
                combined(outcomes[places[key]], merged),
                volume_range=_widened(merged.volume_range, members),
            )
    return results, refusals


def _widened(
    volumes: tuple[float, float] | None, members: list[Outcome]
) -> tuple[float, float] | None:
    """The volume range of a union, with the doubt of each of its members."""
    if volumes is None:
        return None
    least, greatest = volumes
    for member in members:
        if member.volume_range and member.change:
            least += member.volume_range[0] - member.change.volume
            greatest += member.volume_range[1] - member.change.volume
    return round(least, 6), round(greatest, 6)


def with_triangles(unit: Unit, outcome: Outcome, options: Options, closed: bool) -> Outcome:
    """A unit's outcome with its valid shape as triangles."""
    if outcome.status not in _DONE:
        return outcome
    with preparing("loading"):
        from citymend.analysis.triangles import triangulate_unit
    made = triangulate_unit(replace(unit, shape=outcome.shape or unit.shape), options, closed)
    return combined(outcome, made) if made else outcome


def with_measures(unit: Unit, outcome: Outcome, closed: bool) -> Outcome:
    """A unit's outcome with its measures."""
    return replace(outcome, measures=_measure_unit()(unit, outcome, closed))


@cache
def _measure_unit() -> Callable[[Unit, Outcome, bool], Measures]:
    with preparing("loading"):
        from citymend.analysis.measures import measure_unit
    return measure_unit
