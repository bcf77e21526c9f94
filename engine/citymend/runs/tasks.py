"""Tasks, and the functions that do them in a worker process.

The engine is imported on use, since the parent process needs none of it.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import groupby
from typing import NamedTuple

from citymend.formats.document import Fragment
from citymend.geometry.compiling import preparing
from citymend.model.edits import NO_EDITS, Edits
from citymend.model.fault import Fault
from citymend.model.frame import Frame
from citymend.model.options import Options
from citymend.model.outcome import Outcome
from citymend.model.shape import Shape
from citymend.model.unit import Unit, with_siblings
from citymend.runs import shape_packing  # noqa: F401 (it sets how shapes are pickled)
from citymend.runs.analysis import with_measures, with_parts_merged, with_triangles
from citymend.runs.failures import Failures
from citymend.runs.job import Action
from citymend.runs.part_overlaps import combined, with_overlaps_found, with_overlaps_resolved
from citymend.runs.processes.worker import announce, keep_alive

# Shared objects, which are pickled once for a whole task.
_NO_SHAPE, _NO_FRAME, _VALID = Shape(), Frame(), Outcome("valid")

FragmentOutcomes = list[tuple[list[Unit], list[Outcome]]]  # each building's units and outcomes


class WorkItem(NamedTuple):
    """A unit with the options and edits for its repair."""

    unit: Unit
    options: Options
    edits: Edits


@dataclass(frozen=True, slots=True)
class Task:
    """The work of one call: some buildings, each with all its parts, or fragments that hold them.

    Attributes:
        all_shapes: whether the fragments' units always come back with their shapes.
        measures: whether each outcome of a repair gets its measures.
    """

    action: Action
    options: Options
    as_declared: bool
    buildings: Sequence[Sequence[WorkItem]] = ()
    fragments: Sequence[Fragment] = ()
    all_shapes: bool = True
    measures: bool = False

    def as_surfaces(self, unit: Unit) -> bool:
        """Whether a unit is taken as the surfaces that it is declared to be, and not as a solid."""
        return self.as_declared and unit.declared in ("MultiSurface", "CompositeSurface")

    def with_siblings(self, building: Sequence[WorkItem]) -> Sequence[WorkItem]:
        """A building's items, ready for a repair. Units that came with siblings keep them."""
        if len(building) == 1 or self.action != "repair":
            return building
        units = with_siblings([item.unit for item in building])
        return [
            item if item.unit.siblings else item._replace(unit=unit)
            for item, unit in zip(building, units, strict=True)
        ]

    def needs_finishing(self, building: Sequence[WorkItem]) -> bool:
        """Whether `finish_building` has anything to do for this building."""
        options = self.options
        if self.action != "repair":
            return self.action == "validate" and len(building) > 1
        resolves = options.resolve_overlaps and len(building) > 1
        return resolves or options.merge_parts or options.triangulate or self.measures


def group_by_building(units: Iterable[Unit]) -> Iterator[list[Unit]]:
    """The units of each building with those of its parts."""
    return (list(group) for _, group in groupby(units, lambda unit: unit.parent or unit.id))


def units_with_siblings(units: Iterable[Unit]) -> Iterator[Unit]:
    """A file's units, each with the other parts of its building."""
    return (unit for building in group_by_building(units) for unit in with_siblings(building))


def process_buildings(task: Task) -> list[Outcome]:
    """The outcome of each unit. Attempts are announced as (unit's key, name)."""
    return [outcome for building in task.buildings for outcome in _process_building(task, building)]


def process_fragments(task: Task) -> list[FragmentOutcomes | None]:
    """Read each fragment and process its buildings. None stands for one that needs its file."""

    def process(units: list[Unit]) -> tuple[list[Unit], list[Outcome]]:
        outcomes = _process_building(task, [WorkItem(u, task.options, NO_EDITS) for u in units])
        return units if task.all_shapes else list(map(_drop_shape, units, outcomes)), outcomes

    # Reading them all first keeps each kind of work in the processor's caches.
    contents = [fragment.units() for fragment in task.fragments]
    return [
        None if units is None else list(map(process, group_by_building(units)))
        for units in contents
    ]


def process_unit(task: Task, item: WorkItem, failures: Failures) -> Outcome:
    """The outcome of one unit, without the attempts that failed. An exception fails one more."""
    surfaces = task.action == "repair" and task.as_surfaces(item.unit)
    action, current = _repair_surfaces if surfaces else load_action(task.action), None

    def on_attempt(attempt: str | None) -> None:
        nonlocal current
        current = attempt
        _announce(task, (item.unit.key, attempt))

    while not failures.final:
        on_attempt(None)
        try:
            outcome = action(task, item, failures.skip, on_attempt)
        except Exception as error:
            failures = failures.after(current, error)
        else:
            return _with_notes(outcome, failures.notes)
    on_attempt(None)
    return _give_up(task, item, failures)


def finish_building(
    task: Task, building: Sequence[WorkItem], outcomes: list[Outcome]
) -> list[Outcome]:
    """The outcomes of one building's units, after the work that follows their own.

    Overlaps between them are found or resolved, and they are merged, triangulated and measured.
    """
    _announce(task, None)
    try:
        if task.action == "validate":
            return with_overlaps_found([item.unit for item in building], outcomes, task.options)
        finished = _reshaped(task, building, outcomes)
        if task.measures:
            units = (item.unit for item in task.with_siblings(building))
            pairs = zip(units, finished, strict=True)
            return [with_measures(unit, own, not task.as_surfaces(unit)) for unit, own in pairs]
        return finished
    except Exception as error:
        return note_finishing_failure(task, outcomes, error)


def _reshaped(task: Task, building: Sequence[WorkItem], outcomes: list[Outcome]) -> list[Outcome]:
    options, refusals = task.options, dict[int, Outcome]()
    chosen = [None if edits.decision == "leave" else unit for unit, _, edits in building]
    solids = [None if not unit or task.as_surfaces(unit) else unit for unit in chosen]
    if options.merge_parts:
        outcomes, refusals = with_parts_merged(solids, outcomes, options)
    elif options.resolve_overlaps and len(building) > 1:
        outcomes = with_overlaps_resolved(solids, outcomes, options)
    if options.triangulate:
        outcomes = [
            with_triangles(unit, outcome, options, solid is not None) if unit else outcome
            for unit, solid, outcome in zip(chosen, solids, outcomes, strict=True)
        ]
    return [combined(own, refusals[n]) if n in refusals else own for n, own in enumerate(outcomes)]


def note_finishing_failure(task: Task, outcomes: list[Outcome], error: Exception) -> list[Outcome]:
    """The same outcomes, each with the reason why `finish_building` failed."""
    options = task.options
    if task.action == "repair" and (options.merge_parts or options.triangulate or task.measures):
        (cause,) = Failures(was_killed=True).after("the work on the whole building", error).reasons
        held = Outcome("review", reason=f"It was not finished: {cause}.")
        return [combined(o, held) if o.status in ("valid", "repaired") else o for o in outcomes]
    notes = Failures().after("the work on overlapping parts", error).notes
    return [_with_notes(outcome, notes) for outcome in outcomes]


def unchecked(unit: Unit, failures: Failures) -> Outcome:
    """The outcome of a unit that could not even be validated."""
    reason = f"It could not be checked: {failures.reasons[-1]}."
    x, y, z = unit.frame.origin.tolist()
    return Outcome("failed", (Fault(901, reason, (x, y, z)),), reason=reason)


_UnitAction = Callable[[Task, WorkItem, frozenset[str], Callable[[str], None]], Outcome]


@cache
def load_action(action: Action) -> _UnitAction:
    """Import the function that does an action on one unit. The time limit stands meanwhile."""
    with preparing("loading"):
        if action == "repair":
            from citymend.pipeline.repair import repair_unit

            return lambda _, item, skip, tell: repair_unit(*item, skip=skip, on_attempt=tell)
        if action == "generalize":
            from citymend.pipeline.generalize import generalize_unit

            return lambda _, item, skip, tell: generalize_unit(
                item.unit, item.options, skip=skip, on_attempt=tell
            )
        from citymend.validation.unit import validate_unit

    def validate(task: Task, item: WorkItem, *_: object) -> Outcome:
        declared = task.as_declared if task.action == "validate" else task.as_surfaces(item.unit)
        verdict = validate_unit(item.unit, item.options.tolerances, declared)
        if not (verdict.errors or verdict.warnings):
            return _VALID
        return Outcome("valid" if verdict.valid else "failed", verdict.errors, verdict.warnings)

    return validate


def _repair_surfaces(task: Task, item: WorkItem, *_: object) -> Outcome:
    """Repair a unit as surfaces. Of a person's edits, only the decision to leave it applies."""
    with preparing("loading"):
        from citymend.pipeline.choose.relabel import with_labels
        from citymend.pipeline.surfaces import repair_surfaces

    if item.edits.decision == "leave":
        checked = load_action("validate")(task, item, frozenset(), announce)
        reason = "It was left as it is, by decision."
        return replace(checked, status="skipped", reason=reason) if checked.errors else checked
    note = "Its edits were not applied, since they are for the repair of a solid."
    outcome = repair_surfaces(item.unit, item.options)
    outcome = with_labels(item.unit, outcome, item.options, NO_EDITS, as_surfaces=True)
    return outcome if item.edits == NO_EDITS else _with_notes(outcome, (note,))


def _process_building(task: Task, building: Sequence[WorkItem]) -> list[Outcome]:
    outcomes = [process_unit(task, item, Failures()) for item in task.with_siblings(building)]
    if task.needs_finishing(building):
        return finish_building(task, building, outcomes)
    return outcomes


def _give_up(task: Task, item: WorkItem, failures: Failures) -> Outcome:
    """The outcome of a unit with no attempt left. It still lists the input's errors."""
    try:
        checked = load_action("validate")(task, item, frozenset(), announce)
    except Exception:
        return unchecked(item.unit, failures)
    if task.action == "validate":
        return checked
    reason = f"It was given up: {'; '.join(failures.reasons)}."
    return replace(checked, status="failed", reason=reason)


def _announce(task: Task, attempt: object) -> None:
    """The fragments of a lost worker are done again unit by unit, so their attempt is not asked."""
    (keep_alive if task.fragments else announce)(attempt)


def _with_notes(outcome: Outcome, notes: tuple[str, ...]) -> Outcome:
    return replace(outcome, notes=outcome.notes + notes) if notes else outcome


def _drop_shape(unit: Unit, outcome: Outcome) -> Unit:
    """A unit without its geometry, which costs about as much to send as to check.

    It stays if a fault's polygons are named by their ids, and a new shape needs the frame.
    """
    if (outcome.errors or outcome.warnings) and any(p.id for p in unit.shape.polygons):
        return unit
    return replace(unit, shape=_NO_SHAPE) if outcome.shape else without_geometry(unit)


def without_geometry(unit: Unit) -> Unit:
    """What names a unit."""
    return Unit(unit.id, unit.lod, _NO_SHAPE, _NO_FRAME, unit.declared, unit.kind, unit.parent)
