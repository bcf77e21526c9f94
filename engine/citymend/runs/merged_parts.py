"""Tell in the report where each merged part went, and which of its attributes had no place."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from citymend.formats.document import Document
from citymend.formats.merged_parts import Relatives, merges_among, plan_merges
from citymend.model.outcome import Outcome
from citymend.model.unit import Unit
from citymend.reports.records import Record

Reported = tuple[Unit, Outcome, Record | None]  # the last has further keys for the unit's record


def reported_by_building(
    done: Iterable[tuple[Unit, Outcome]], document: Document | None
) -> Iterator[list[Reported]]:
    """`with_merge_details` of each building in turn."""
    for _, group in groupby(done, lambda pair: pair[0].parent or pair[0].id):
        units, outcomes = zip(*group, strict=True)
        yield with_merge_details(units, outcomes, document.relatives if document else lambda _: {})


def with_merge_details(
    units: Sequence[Unit], outcomes: Sequence[Outcome], relatives_of: Callable[[str], Relatives]
) -> list[Reported]:
    """One building's units and outcomes, each with what a merge did to it."""
    pairs = list(zip(units, outcomes, strict=True))
    shapes = {unit.key: outcome.shape for unit, outcome in pairs if outcome.shape}
    if not (merges := merges_among(shapes, shapes)):
        return [(unit, outcome, None) for unit, outcome in pairs]
    plan = plan_merges(merges, relatives_of)
    reported: list[Reported] = []
    for unit, outcome in pairs:
        details = None
        if owner := plan.owners.get(unit.key):
            dropped = plan.dropped.get(unit.id, [])
            details = {"merged_into": owner, "attributes_dropped": dropped}
            if dropped:
                note = f"These attributes had no place in {owner}: {', '.join(dropped)}."
                outcome = replace(outcome, notes=(*outcome.notes, note))
        reported.append((unit, outcome, details))
    return reported
