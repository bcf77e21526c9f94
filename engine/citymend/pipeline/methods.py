"""The three methods. Each gives closed surfaces one by one, for as long as more are wanted."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import cache, cached_property, partial

from citymend.model.edits import Edits, Override
from citymend.model.options import Options
from citymend.model.surface import Surface
from citymend.model.unit import Unit
from citymend.pipeline.choose.choice import Choice
from citymend.pipeline.editing.apply import apply_edits
from citymend.pipeline.extract.boundary import boundary_of
from citymend.pipeline.label.carving.carve import carve
from citymend.pipeline.label.drawn_faces import bounded_by
from citymend.pipeline.label.graph_cut import graph_cut
from citymend.pipeline.label.labelling import Labelling
from citymend.pipeline.label.visibility import visibility_votes
from citymend.pipeline.local.mend import repair_locally
from citymend.pipeline.parameters import EXACT_WELD
from citymend.pipeline.partition.kinetic.partition import kinetic_partitions
from citymend.pipeline.partition.tetrahedra import Tetrahedralization, tetrahedral_partition
from citymend.pipeline.prepare.original import Original
from citymend.pipeline.prepare.prepare import Prepared, prepare
from citymend.pipeline.prepare.stray_corners import without_stray_corners
from citymend.pipeline.prepare.weld_tolerance import fitting_tolerance
from citymend.pipeline.refusal import Refusal

Results = Iterator[tuple[Surface, Labelling | None]]


class Input:
    """What the methods share.

    Attributes:
        as_read: the unit as the file has it, after a person's edits;
            `original` is the same without stray corners.
        noise: metres by which its polygons miss each other, beyond the welding tolerance.
    """

    def __init__(self, unit: Unit, options: Options, edits: Edits) -> None:
        self.options, self.edits = options, edits
        self.edited = apply_edits(unit, edits, options.weld)
        self.as_read = self.original = Original(self.edited.unit)
        self.noise = 0.0
        if options.preset != "paper":
            self.original = without_stray_corners(self.as_read)
            self.noise = fitting_tolerance(self.original.vertices, options.weld) - options.weld

    @cached_property
    def prepared(self) -> Prepared:
        """The decomposition and its caps."""
        return prepare(self.original, self.options.weld + self.noise)

    def labelled(
        self, label: Callable[[tuple[Override, ...]], Labelling]
    ) -> tuple[Surface, Labelling]:
        """What a labeller makes of its cells, under a person's overrides and drawn faces."""
        labelling = bounded_by(self.edited.drawn, label, self.edits.overrides)
        return boundary_of(labelling), labelling


def local(given: Input) -> Results:
    """Mend each fault where it is (Zhao et al. 2014)."""
    alone = given.options.method == "local" and len(given.prepared.uncapped) > 0
    with suppress(Refusal) if alone else nullcontext():
        yield repair_locally(given.prepared), None
    if alone:  # no method with cells follows, to close the large holes that are not flat
        yield repair_locally(given.prepared, any_hole=True), None


def shrinkwrap(given: Input) -> Results:
    """Carve the tetrahedralized hull (Zhao et al. 2018), and then label it by a graph cut."""
    options, overrides = given.options, given.edits.overrides
    if "g2" in options.disabled:
        prepared = prepare(given.original, EXACT_WELD)
    else:
        prepared = given.prepared.without_slivers()
    tetrahedra = tetrahedral_partition(prepared, guided=options.preset != "paper")
    votes = cache(partial(visibility_votes, tetrahedra, given.original.other_parts))

    def cut(overrides: tuple[Override, ...] = ()) -> Labelling:
        return graph_cut(tetrahedra, votes(), options.smoothness, overrides)

    if not overrides or options.carves_alone or _carving_wins(given, tetrahedra, cut):
        yield given.labelled(partial(carve, tetrahedra, options))
    if not options.carves_alone:
        yield given.labelled(cut)


def _carving_wins(
    given: Input, tetrahedra: Tetrahedralization, cut: Callable[[], Labelling]
) -> bool:
    """Overrides were made on the labelling that wins without them, so they go to that one."""
    options, edits = given.options, replace(given.edits, overrides=())
    choice = Choice(given.as_read, given.original, options, edits, given.noise)
    carving = carve(tetrahedra, options)
    choice.add("shrinkwrap", boundary_of(carving), carving)
    if not choice.is_settled:
        labelling = cut()
        choice.add("shrinkwrap", boundary_of(labelling), labelling)
    return choice.best is None or choice.best.labelling is carving


def kinetic(given: Input) -> Results:
    """Grow the input's planes into cells, and label those by a graph cut (Yu et al. 2022)."""
    options = given.options
    for partition in kinetic_partitions(given.original, options.weld):
        votes = visibility_votes(partition, given.original.other_parts)
        yield given.labelled(partial(graph_cut, partition, votes, options.smoothness))


METHODS: dict[str, Callable[[Input], Results]] = {
    "local": local,
    "shrinkwrap": shrinkwrap,
    "kinetic": kinetic,
}
