"""CityJSONSeq in one pass, for pipes: each line can be written as soon as it is repaired."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import IO

from citymend.formats.cityjson.city_model import CityJsonModel
from citymend.formats.cityjson.edit import CityJsonEditor
from citymend.formats.cityjson.header import check_feature, check_header, grid_of, json_errors
from citymend.formats.cityjson.sequence import Line, lines_of
from citymend.formats.document import NOTHING, Changes
from citymend.formats.notes import Notes
from citymend.formats.options import ReadOptions
from citymend.formats.scratch import ObjectNames
from citymend.formats.source import BLOCK
from citymend.model.errors import CitymendError
from citymend.model.unit import Unit

NAME = "standard input"
_LOOKAHEAD = 1000  # lines held while waiting for the first vertex; bounds the memory


@dataclass(slots=True)
class Feature:
    """One line of a stream, with its chosen units."""

    line: Line
    editor: CityJsonEditor
    units: list[Unit] = field(default_factory=list)

    def render(self, changes: Changes = NOTHING, added: Changes = NOTHING) -> bytes:
        """The line to write, with its line end. Call it once; other lines' keys are ignored."""
        for entry in self.editor.model.entries:
            own = [unit.key for unit in self.units if unit.id == entry.name]
            lods = [key[1] for key in own if key in changes or key in added]
            if lods:
                self.editor.change(entry, lods, changes, added)
        return b"".join(self.editor.blocks(self.editor.grid.coarse))


class FeatureStream:
    """The lines of a UTF-8 CityJSONSeq, the header first. It can be iterated once.

    A transform coarser than 1 mm is always refined, since the header is written before any repair.

    Attributes:
        notes: sentences on what had to be assumed.
    """

    def __init__(self, file: IO[bytes], options: ReadOptions = ReadOptions()) -> None:  # noqa: B008
        self._file, self._options = file, options
        self.notes = Notes()

    def __iter__(self) -> Iterator[Feature]:
        blocks = iter(lambda: self._file.readline(BLOCK), b"")
        parsed = ((line, line.parse(NAME)) for line in lines_of(blocks, NAME) if not line.blank)
        waiting: list[tuple[Line, CityJsonModel]] = []
        for line, model in parsed:  # the first vertices show how to read them all
            waiting.append((line, model))
            with json_errors(NAME):
                version = check_header(waiting[0][1])
            if len(model.pool.vertices) or len(waiting) > _LOOKAHEAD:
                break
        if not waiting:
            raise CitymendError(f"{NAME}: it is empty.")
        header, names = waiting[0][1], ObjectNames()
        with json_errors(NAME):
            grid = grid_of(header, waiting[-1][1], self._options, self.notes.add)
        self.notes += [grid.refinement] * grid.coarse
        for line, model in chain(waiting, parsed):
            check_feature(model, header, NAME, line.number)
            model.name_entries(names, line.start)
            with json_errors(NAME, line.number):
                objects = list(model.objects(grid, self._options, False))
            editor = CityJsonEditor(model, grid, version, NAME, names.__contains__)
            yield Feature(line, editor, [unit for item in objects for unit in item.units])
