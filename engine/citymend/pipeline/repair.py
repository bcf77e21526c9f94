"""The repair of one unit: its stages, in order. Run these functions in a worker."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from citymend.model.edits import NO_EDITS, Edits
from citymend.model.options import DEFAULTS, Options
from citymend.model.outcome import Outcome
from citymend.model.surface import Surface
from citymend.model.unit import Unit
from citymend.pipeline.choose.choice import Choice, Finding
from citymend.pipeline.extract.boundary import boundary_of
from citymend.pipeline.label.carving.carve import carve
from citymend.pipeline.label.graph_cut import graph_cut
from citymend.pipeline.label.labelling import Labelling
from citymend.pipeline.label.visibility import visibility_votes
from citymend.pipeline.local.mend import repair_locally
from citymend.pipeline.partition.kinetic.partition import kinetic_partitions
from citymend.pipeline.partition.tetrahedra import tetrahedral_partition
from citymend.pipeline.prepare.edits import relabelled
from citymend.pipeline.prepare.original import Original
from citymend.pipeline.prepare.prepare import Prepared, prepare
from citymend.pipeline.prepare.weld_tolerance import fitting_tolerance
from citymend.pipeline.refusal import Refusal
from citymend.validation.unit import validate_unit

Announce = Callable[[str], None] | None
EXACT = 2e-6  # metres: the tolerance with geometrical constraint II off


def repair_unit(
    unit: Unit,
    options: Options = DEFAULTS,
    edits: Edits = NO_EDITS,
    *,
    skip: frozenset[str] = frozenset(),
    on_attempt: Announce = None,
) -> Outcome:
    """Validate a unit and, if it is broken or a person reshaped it, repair it.

    Args:
        on_attempt: is told each method's name before it starts.
        skip: the methods to leave out, such as those that crashed before.
    """
    if unit.problem:
        return Outcome("skipped", reason=f"Its geometry could not be read: {unit.problem}")
    verdict = validate_unit(unit, options.tolerances)
    if edits.decision == "leave" and verdict.errors:
        outcome = Outcome("skipped", reason="It was left as it is, by decision.")
    elif edits.decision != "leave" and (verdict.errors or edits.reshapes):
        outcome = run_methods(unit, options, edits, skip, on_attempt).outcome()
    elif edits.decision != "leave" and edits.labels:
        shape = relabelled(unit.shape, unit.frame, edits.labels)
        outcome = Outcome("repaired", method="relabel", shape=shape)
    else:
        outcome = Outcome("valid")
    return replace(outcome, errors=verdict.errors, warnings=verdict.warnings)


def run_methods(
    unit: Unit, options: Options, edits: Edits, skip: frozenset[str], on_attempt: Announce
) -> Choice:
    """Run the methods in order, and stop at the first result that is beyond doubt."""
    stages = _Stages(Original(unit), options, edits)
    choice = Choice(stages.original, options, edits)
    for method in _methods(options, edits):
        if method in skip or choice.is_settled:
            continue
        if method == "kinetic" and choice.best and choice.best.faithful:
            continue
        if on_attempt:
            on_attempt(method)
        try:
            for found in getattr(stages, method)():
                if isinstance(found, Labelling):
                    choice.add(method, boundary_of(found), found)
                else:
                    choice.add(method, found)
                if choice.is_settled:
                    break
                if on_attempt:  # each further result gets the whole time limit
                    on_attempt(method)
        except Refusal as refusal:
            choice.findings.append(Finding(method, None, refusal))
    return choice


def _methods(options: Options, edits: Edits) -> list[str]:
    if options.preset == "paper" or (edits.overrides and options.method != "kinetic"):
        return ["shrinkwrap"]
    if options.method != "auto":
        return [options.method]
    return ["local", "shrinkwrap"] if options.carves_alone else ["local", "shrinkwrap", "kinetic"]


@dataclass
class _Stages:
    """The three methods. Each gives its results one by one, as long as more are wanted."""

    original: Original
    options: Options
    edits: Edits

    @cached_property
    def prepared(self) -> Prepared:
        weld = self.options.weld
        if self.options.preset != "paper":
            weld = fitting_tolerance(self.original.vertices, weld)
        return prepare(self.original, self.edits, weld)

    def local(self) -> Iterator[Surface]:
        yield repair_locally(self.prepared)

    def shrinkwrap(self) -> Iterator[Labelling]:
        options, overrides = self.options, self.edits.overrides
        if "g2" in options.disabled:
            prepared = prepare(self.original, self.edits, EXACT)
        else:
            prepared = self.prepared.without_slivers()
        tetrahedra = tetrahedral_partition(prepared, guided=options.preset != "paper")
        if options.carves_alone or not overrides or self._carving_wins_unaided():
            yield carve(tetrahedra, options, overrides)
        if not options.carves_alone:
            yield graph_cut(tetrahedra, visibility_votes(tetrahedra), options.smoothness, overrides)

    def kinetic(self) -> Iterator[Labelling]:
        options, overrides = self.options, self.edits.overrides
        for cells in kinetic_partitions(self.original.unit, self.edits, options.weld):
            yield graph_cut(cells, visibility_votes(cells), options.smoothness, overrides)

    def _carving_wins_unaided(self) -> bool:
        """An override was made on the labelling that wins without any, so it goes to that one."""
        options, edits = (
            replace(self.options, method="shrinkwrap"),
            replace(self.edits, overrides=()),
        )
        best = run_methods(self.original.unit, options, edits, frozenset(), None).best
        return best is None or best.labelling is None or best.labelling.labeller == "carving"


def certified(
    unit: Unit, surface: Surface, method: str, options: Options = DEFAULTS, edits: Edits = NO_EDITS
) -> Outcome:
    """The outcome of a surface that was made elsewhere. It does not list the input's errors."""
    choice = Choice(Original(unit), options, edits)
    choice.add(method, surface)
    return choice.outcome()
