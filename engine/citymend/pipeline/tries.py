"""The rungs of the ladder: each method with its second tries, in order."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from citymend.model.edits import Edits
from citymend.model.options import ORDER_2013, Options
from citymend.model.surface import Surface
from citymend.pipeline.label.carving.carve import carve
from citymend.pipeline.label.carving.trace import Carving
from citymend.pipeline.local.mend import mend
from citymend.pipeline.partition.tetrahedra import prepare
from citymend.pipeline.prepare.original import Original
from citymend.pipeline.prepare.weld_tolerance import fitting_tolerance

COARSE, COARSER = 4.0, 10.0  # times the welding tolerance, in later tries


class Try(NamedTuple):
    """One way to a result.

    Attributes:
        name: unique within the ladder.
        run: gives the try's surfaces, best first; shrink-wrapping gives its one carving.
    """

    name: str
    method: str
    run: Callable[[Original, Edits], Iterator[Surface | Carving]]


def tries(original: Original, options: Options) -> list[Try]:
    """What to try, in order."""
    if options.preset == "paper":
        return [_wrap("shrinkwrap", options)]
    given = options
    options = replace(given, weld=fitting_tolerance(original.vertices, given.weld))
    coarse, coarser = (replace(given, weld=given.weld * factor) for factor in (COARSE, COARSER))
    if coarse.weld <= options.weld:  # the data is noisy, so the second try is the finer one
        coarse = replace(given, weld=options.weld / 2)
    ladder = [
        _local("local", options),
        _wrap("shrinkwrap", options),
        _local("local, second tolerance", coarse),
        _wrap("shrinkwrap, evidence alone", options, doubt=0.0, trust_lids=False),
        _wrap("shrinkwrap, second tolerance", coarse),
        _local("local, third tolerance", coarser),
        _wrap("shrinkwrap, 2013 order", replace(options, order=ORDER_2013), guides=False),
        _wrap("shrinkwrap, third tolerance", coarser, doubt=0.0),
        _local("local, any hole", options, any_hole=True),
        _kinetic("kinetic", given),
    ]
    return [attempt for attempt in ladder if options.method in {"auto", attempt.method}]


def _local(name: str, options: Options, *, any_hole: bool = False) -> Try:
    def run(original: Original, edits: Edits) -> Iterator[Surface]:
        yield mend(original, options, edits, any_hole=any_hole)

    return Try(name, "local", run)


def _wrap(name: str, options: Options, **variant: Any) -> Try:
    def run(original: Original, edits: Edits) -> Iterator[Carving]:
        workpiece = prepare(original.unit, options, edits, **variant)
        yield carve(workpiece, options, edits.overrides)

    return Try(name, "shrinkwrap", run)


def _kinetic(name: str, options: Options) -> Try:
    def run(original: Original, edits: Edits) -> Iterator[Surface]:
        from citymend.pipeline.partition.kinetic.rebuild import (
            rebuild,  # slow to import, and seldom needed
        )

        return rebuild(original.unit, options, edits)

    return Try(name, "kinetic", run)
