"""What a worker does with units. The engine is imported on use: the parent needs none of it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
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
from citymend.model.unit import Unit
from citymend.runs import shape_packing  # noqa: F401 (how shapes are pickled)
from citymend.runs.failures import Losses
from citymend.runs.job import Action
from citymend.runs.part_overlaps import with_overlaps_found, with_overlaps_resolved
from citymend.runs.workers import announce, keep_alive

_NO_SHAPE, _NO_FRAME, _VALID = Shape(), Frame(), Outcome("valid")


class Item(NamedTuple):
    """A unit with what steers its repair."""

    unit: Unit
    options: Options
    edits: Edits


@dataclass(frozen=True, slots=True)
class Task:
    """A worker's helping: some buildings, each with all its parts; or parcels that hold them.

    Attributes:
        all_shapes: whether the parcels' units come back with their shapes even if faultless.
    """

    action: Action
    options: Options
    as_declared: bool
    buildings: Sequence[Sequence[Item]] = ()
    parcels: Sequence[Fragment] = ()
    all_shapes: bool = True

    @property
    def joins_parts(self) -> bool:
        """Whether a building's parts are looked at together in the end."""
        return self.action == "validate" or (
            self.action == "repair" and self.options.resolve_overlaps
        )


Settled = list[tuple[list[Unit], list[Outcome]]]  # buildings, as their units and outcomes


def families(units: Iterable[Unit]) -> Iterator[list[Unit]]:
    """The units of each building with its parts."""
    return (list(group) for _, group in groupby(units, lambda unit: unit.parent or unit.id))


def warm_up(action: Action = "repair") -> None:
    """Import what an action needs, so that a worker is ready before the first unit is."""
    _method(Task(action, Options(), False))


def work_on(task: Task) -> list[Outcome]:
    """The outcome of each unit. Attempts are announced as (unit's key, name)."""
    method = _method(task)
    return [outcome for each in task.buildings for outcome in _outcomes(task, method, each)]


def work_on_parcels(task: Task) -> list[Settled | None]:
    """Read each parcel and settle its buildings. None stands for one that cannot be read here."""
    method = _method(task)

    def settled(own: list[Unit]) -> tuple[list[Unit], list[Outcome]]:
        outcomes = _outcomes(task, method, [Item(u, task.options, NO_EDITS) for u in own])
        return own if task.all_shapes else list(map(_lightened, own, outcomes)), outcomes

    # Reading them all first keeps each kind of work in the processor's caches.
    contents = [parcel.units() for parcel in task.parcels]
    return [None if units is None else list(map(settled, families(units))) for units in contents]


def work_on_unit(task: Task, item: Item, losses: Losses) -> Outcome:
    """The outcome of one unit by itself, without the attempts that were lost."""
    return _persist(task, _method(task), item, losses)


def join_parts(task: Task, building: Sequence[Item], outcomes: list[Outcome]) -> list[Outcome]:
    """The outcomes of one building's units, with overlaps between them found or resolved."""
    _announcer(task)(None)
    try:
        if task.action == "validate":
            return with_overlaps_found([item.unit for item in building], outcomes, task.options)
        free = [None if item.edits.decision == "leave" else item.unit for item in building]
        return with_overlaps_resolved(free, outcomes, task.options)
    except Exception as error:
        return unjoined(outcomes, error)


def unjoined(outcomes: list[Outcome], error: Exception) -> list[Outcome]:
    """The outcomes as they are, each saying that `join_parts` was lost."""
    notes = _sentences(Losses().after("the work on overlapping parts", error))
    return [replace(outcome, notes=outcome.notes + notes) for outcome in outcomes]


def unchecked(unit: Unit, losses: Losses) -> Outcome:
    """The outcome of a unit that could not even be validated."""
    reason = f"It could not be checked: {losses.reasons[-1]}."
    x, y, z = unit.frame.origin.tolist()
    return Outcome("failed", (Fault(901, reason, (x, y, z)),), reason=reason)


_Method = Callable[[Item, frozenset[str], Callable[[str], None]], Outcome]


def _method(task: Task) -> _Method:
    with preparing("loading"):
        if task.action == "repair":
            from citymend.pipeline.repair import repair_unit

            return lambda item, skip, tell: repair_unit(*item, skip=skip, on_attempt=tell)
        if task.action == "generalize":
            from citymend.pipeline.generalize import generalize_unit

            return lambda item, skip, tell: generalize_unit(
                item.unit, item.options, skip=skip, on_attempt=tell
            )
        from citymend.validation.unit import validate_unit

    def check(item: Item, *_: object) -> Outcome:
        verdict = validate_unit(item.unit, item.options.tolerances, task.as_declared)
        if not (verdict.errors or verdict.warnings):
            return _VALID  # one object, which is pickled once for a whole task
        return Outcome("valid" if verdict.valid else "failed", verdict.errors, verdict.warnings)

    return check


def _lightened(unit: Unit, outcome: Outcome) -> Unit:
    """Sending geometry costs about as much as checking it."""
    if outcome.errors or outcome.warnings or outcome.shape:
        return unit
    return Unit(unit.id, unit.lod, _NO_SHAPE, _NO_FRAME, unit.declared, unit.kind, unit.parent)


def _outcomes(task: Task, method: _Method, building: Sequence[Item]) -> list[Outcome]:
    outcomes = [_persist(task, method, item, Losses()) for item in building]
    if task.joins_parts and len(building) > 1:
        return join_parts(task, building, outcomes)
    return outcomes


def _persist(task: Task, method: _Method, item: Item, losses: Losses) -> Outcome:
    """An exception, too, costs one attempt."""
    current = None

    def tell(attempt: str | None) -> None:
        nonlocal current
        current = attempt
        _announcer(task)((item.unit.key, attempt))

    while not losses.final:
        tell(None)
        try:
            outcome = method(item, losses.skip, tell)
        except Exception as error:
            losses = losses.after(current, error)
            continue
        if not losses.reasons:
            return outcome
        return replace(outcome, notes=outcome.notes + _sentences(losses))
    tell(None)
    return _give_up(task, item, losses)


def _announcer(task: Task) -> Callable[[object], None]:
    """Lost parcels are done again unit by unit, so nobody asks which attempt it was."""
    return keep_alive if task.parcels else announce


def _give_up(task: Task, item: Item, losses: Losses) -> Outcome:
    try:
        verdict = _method(replace(task, action="validate"))(item, frozenset(), announce)
    except Exception:
        return unchecked(item.unit, losses)
    if task.action == "validate":
        return verdict
    return replace(
        verdict, status="failed", reason=f"It was given up: {'; '.join(losses.reasons)}."
    )


def _sentences(losses: Losses) -> tuple[str, ...]:
    return tuple(f"A try was lost: {reason}." for reason in losses.reasons)
