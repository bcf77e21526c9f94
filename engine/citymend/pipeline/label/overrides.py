"""Overrides: from the places that a person named to the cells of a partition."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from citymend.model.arrays import Bools, Ints
from citymend.model.edits import Override
from citymend.model.frame import Frame
from citymend.pipeline.partition.cell_complex import BEYOND, CellComplex
from citymend.pipeline.partition.partition import Partition


class Forced(NamedTuple):
    """The cells that overrides decide.

    Attributes:
        signs: (c,) 1 where a cell must be preserved, -1 where it must be carved, otherwise 0.
        by: (c,) the override that decides each cell, or -1. Of two, the later does.
        notes: a sentence for each override that names no cell.
    """

    signs: Ints
    by: Ints
    notes: tuple[str, ...]


def forced_by(partition: Partition, overrides: Sequence[Override]) -> Forced:
    """Find the cells that each override names."""
    return forced_cells(partition.cells, partition.frame, overrides, partition.always_outside)


def forced_cells(
    cells: CellComplex, frame: Frame, overrides: Sequence[Override], always_outside: Ints
) -> Forced:
    """As `forced_by`, for bare cells, of which some cannot be preserved."""
    by, notes = np.full(len(cells), -1), []
    for number, override in enumerate(overrides):
        named = _named_cells(cells, frame, override)
        if override.action == "preserve":
            named[always_outside] = False
        by[named] = number
        if not named.any():
            notes.append(f"{describe(override)} was not followed: it is outside all cells.")
    signs = np.array([1 if override.action == "preserve" else -1 for override in overrides] + [0])
    return Forced(signs[by], by, tuple(notes))


def describe(override: Override) -> str:
    """An override as the subject of a sentence."""
    place = ", ".join(f"{value:.10g}" for value in np.round(override.place, 6))
    return f"The override to {override.action} at ({place})"


def _named_cells(cells: CellComplex, frame: Frame, override: Override) -> Bools:
    place = frame.to_local(np.array(override.place, float))
    named = np.linalg.norm(cells.centres - place, axis=1) < override.radius
    if override.corner is not None:
        low, high = np.sort([override.place, override.corner], axis=0)
        centres = frame.to_file(cells.centres)
        named |= ((centres >= low) & (centres <= high)).all(axis=1)
    elif (cell := cells.locate(place)) != BEYOND:
        named[cell] = True
    return named
