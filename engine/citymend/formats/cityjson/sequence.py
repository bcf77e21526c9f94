"""The lines of a CityJSONSeq, and a pipe of them, each written as soon as it is repaired."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import IO, NamedTuple

from citymend.formats import limits
from citymend.formats.cityjson.city_model import CityJsonModel
from citymend.formats.cityjson.edit import CityJsonEditor
from citymend.formats.cityjson.merged_parts import relatives_of
from citymend.formats.cityjson.reader import CityJsonReader, json_errors
from citymend.formats.document import NOTHING, Changes, Relative, Revision
from citymend.formats.notes import Notes
from citymend.formats.options import ReadOptions
from citymend.formats.scratch import ObjectNames
from citymend.formats.source import BLOCK
from citymend.model.errors import CitymendError
from citymend.model.unit import Unit

_PIPE = "standard input"
_LOOKAHEAD = 1000  # lines held while waiting for the first vertex; bounds the memory
_BLANK = b" \t\r\n\x1e\x1a\0\xef\xbb\xbf"


@dataclass(frozen=True, slots=True)
class Line:
    """A line with its line end. `number` counts from 1, and `start` is a byte offset."""

    number: int
    start: int
    data: bytes

    @property
    def blank(self) -> bool:
        """Whether it holds no JSON."""
        return not self.data.strip(_BLANK)

    def parse(self, name: object) -> CityJsonModel:
        """The line's objects. `name` is the file's, for errors."""
        with json_errors(name, self.number):
            model = CityJsonModel(lambda start, end: self.data[start:end], len(self.data))
        if self.data[model.end :].strip(_BLANK):
            raise CitymendError(f"{name}, line {self.number}: more text follows the JSON.")
        return model


def lines_of(blocks: Iterable[bytes], name: object) -> Iterator[Line]:
    """The lines of a stream, each as soon as it is whole."""
    number, start, size, newline = 1, 0, 0, b"\n"
    waiting: list[bytes] = []
    for block in blocks:
        at = 0
        if number == 1 and b"}\r{" in block and b"\n" not in block:
            newline = b"\r"
        while (end := block.find(newline, at) + 1) > 0:
            data = b"".join([*waiting, block[at:end]])
            yield Line(number, start, data)
            number, start, waiting, size, at = number + 1, start + len(data), [], 0, end
        waiting.append(block[at:])
        size += len(block) - at
        if size > limits.OBJECT_BYTES:
            limit = limits.OBJECT_BYTES // 2**20
            raise CitymendError(f"{name}, line {number}: it is over the limit of {limit} MiB.")
    if size:
        yield Line(number, start, b"".join(waiting))


def parsed_lines(blocks: Iterable[bytes], name: object) -> Iterator[tuple[Line, CityJsonModel]]:
    """The lines that are not blank, each with its objects."""
    return ((line, line.parse(name)) for line in lines_of(blocks, name) if not line.blank)


class Feature(NamedTuple):
    """One line of a stream, with its chosen units."""

    editor: CityJsonEditor
    units: list[Unit]

    def relatives(self, name: str) -> dict[str, Relative]:
        """As `Document.relatives`."""
        model = self.editor.model
        return relatives_of(model, next(entry for entry in model.entries if entry.name == name))

    def render(self, changes: Changes = NOTHING, added: Changes = NOTHING) -> bytes:
        """The line to write, with its line end. Call it once; other lines' keys are ignored."""
        keys = [unit.key for unit in self.units]
        changes, added = (
            {k: shapes[k] for k in keys if k in shapes} for shapes in (changes, added)
        )
        revision = Revision(changes, added, Notes())
        return b"".join(self.editor.edited(revision, self.editor.grid.coarse))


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
        parsed, waiting = parsed_lines(blocks, _PIPE), []

        def look_ahead() -> Iterator[CityJsonModel]:
            for line, model in islice(parsed, _LOOKAHEAD):
                waiting.append((line, model))
                yield model

        reader = CityJsonReader(_PIPE, look_ahead(), self._options, self.notes.add)
        names = ObjectNames()
        self.notes += [reader.grid.refinement] * reader.grid.coarse
        for line, model in chain(waiting, parsed):
            reader.check_feature(model, line.number)
            model.name_entries(names, line.start)
            with json_errors(_PIPE, line.number):
                objects = list(reader.objects(model, False))
            units = [unit for item in objects for unit in item.units]
            yield Feature(CityJsonEditor(model, reader, names), units)
