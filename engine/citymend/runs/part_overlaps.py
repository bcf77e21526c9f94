"""Find or resolve overlaps between a building's parts, once each has its own outcome."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from citymend.geometry.compiling import preparing
from citymend.model.options import Options
from citymend.model.outcome import Change, Outcome
from citymend.model.unit import Unit


def with_overlaps_found(
    units: Sequence[Unit], outcomes: Sequence[Outcome], options: Options
) -> list[Outcome]:
    """A validation's outcomes, with error 601 for the parts that overlap."""
    from citymend.validation.parts import overlapping_parts

    overlaps = overlapping_parts(units, options.tolerances)
    return [
        replace(outcome, status="failed", errors=outcome.errors + overlaps[unit.key])
        if overlaps.get(unit.key)
        else outcome
        for unit, outcome in zip(units, outcomes, strict=True)
    ]


def with_overlaps_resolved(
    units: Sequence[Unit | None], outcomes: Sequence[Outcome], options: Options
) -> list[Outcome]:
    """A repair's outcomes, with overlapping parts rebuilt. None stands for a unit to leave."""
    with preparing("loading"):
        from citymend.pipeline.part_overlaps import resolve_overlaps
    by_lod = defaultdict(list)
    for unit, outcome in zip(units, outcomes, strict=True):
        if unit and outcome.status in ("valid", "repaired"):
            by_lod[unit.lod].append(replace(unit, shape=outcome.shape or unit.shape))
    resolved: dict[tuple[str, str], Outcome] = {}
    for parts in by_lod.values():
        resolved |= resolve_overlaps(parts, options)
    return [
        combined(outcome, resolved[unit.key]) if unit and unit.key in resolved else outcome
        for unit, outcome in zip(units, outcomes, strict=True)
    ]


def combined(own: Outcome, resolved: Outcome) -> Outcome:
    """A part's two outcomes as one. Its own repair stands even if its overlap stays."""
    # The overlap's polygon numbers are those of the repaired shape, which the report lacks.
    overlaps = tuple(replace(f, polygons=()) if own.shape else f for f in resolved.errors)
    own = replace(own, errors=own.errors + overlaps)
    if resolved.status != "repaired":
        if own.status == "repaired":
            return replace(own, notes=(*own.notes, *filter(None, [resolved.reason])))
        return replace(own, status=resolved.status, reason=resolved.reason, places=resolved.places)
    return replace(
        own,
        status="repaired",
        method=resolved.method if own.method in (None, "relabel") else own.method,
        labeller=own.labeller or resolved.labeller,
        shape=resolved.shape,
        change=_sum_of_changes(own.change, resolved.change),
        volume_range=_moved_range(own, resolved),
        guessed_share=resolved.guessed_share,
    )


def _moved_range(own: Outcome, resolved: Outcome) -> tuple[float, float] | None:
    """A part's volume range, less the space that it gave up to other parts."""
    if not (own.volume_range and own.change and resolved.change):
        return resolved.volume_range
    lost = own.change.volume - resolved.change.volume
    least, greatest = (round(max(0.0, volume - lost), 6) for volume in own.volume_range)
    return least, greatest


def _sum_of_changes(first: Change | None, second: Change | None) -> Change | None:
    if not (first and second):
        return first or second
    return Change(
        first.actions + second.actions,
        first.area_added + second.area_added,
        first.area_dropped + second.area_dropped,
        first.faces_dropped + second.faces_dropped,
        max(first.max_shift, second.max_shift),
        second.volume,
    )
