"""The lines of a CityJSONSeq, and a pipe of them, each written as soon as it is repaired."""

import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import IO, NamedTuple

from citymend.formats import limits
from citymend.formats.cityjson.city_model import CityJsonModel
from citymend.formats.cityjson.edit import CityJsonEditor
from citymend.formats.cityjson.merged_parts import relatives_of
from citymend.formats.cityjson.reader import CityJsonReader, json_errors
from citymend.formats.coordinates import CoordinateSystem
from citymend.formats.document import NOTHING, Changes, Relative, Revision
from citymend.formats.notes import Notes
from citymend.formats.options import ReadOptions
from citymend.formats.scratch import ObjectNames
from citymend.formats.source import BLOCK
from citymend.model.errors import CitymendError
from citymend.model.unit import Unit

_JOINT = re.compile(rb'\}(?=(?:\xef\xbb\xbf)?\{\s*")')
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
            yield from _texts_in(Line(number, start, data))
            number, start, waiting, size, at = number + 1, start + len(data), [], 0, end
        waiting.append(block[at:])
        size += len(block) - at
        if size > limits.OBJECT_BYTES:
            limit = limits.OBJECT_BYTES // 2**20
            raise CitymendError(f"{name}, line {number}: it is over the limit of {limit} MiB.")
    if size:
        yield from _texts_in(Line(number, start, b"".join(waiting)))


def _texts_in(line: Line) -> list[Line]:
    """A line, or its two halves if a sequence without a last line end was joined to the next."""
    joint = _JOINT.search(line.data) if b'"CityJSON"' in line.data else None
    if joint is None:
        return [line]
    rest = Line(line.number, line.start + joint.end(), line.data[joint.end() :])
    return [Line(line.number, line.start, line.data[: joint.end()]), rest]


def parsed_lines(blocks: Iterable[bytes], name: object) -> Iterator[tuple[Line, CityJsonModel]]:
    """The lines that are not blank, each with its objects."""
    return ((line, line.parse(name)) for line in lines_of(blocks, name) if not line.blank)


def read_lines(
    blocks: Iterable[bytes], name: object, options: ReadOptions, note: Callable[[str], None]
) -> Iterator[tuple[Line, CityJsonModel, CityJsonReader]]:
    """The lines that are not blank, each with the reader of the header that it comes under.

    Several sequences may follow each other, each with its own transform and reference system.
    """
    parsed = parsed_lines(blocks, name)
    waiting: deque[tuple[Line, CityJsonModel]] = deque()

    def look_ahead(header: CityJsonModel) -> Iterator[CityJsonModel]:
        yield header
        for line, model in islice(parsed, _LOOKAHEAD):
            waiting.append((line, model))
            if model.get("type") == "CityJSON":
                return
            yield model

    reader = None
    while found := waiting.popleft() if waiting else next(parsed, None):
        line, model = found
        if reader is None or model.get("type") == "CityJSON":
            reader = CityJsonReader(name, look_ahead(model), options, note)
        reader.check_feature(model, line.number)
        yield line, model, reader
    if reader is None:
        raise CitymendError(f"{name}: it is empty.")


class Feature(NamedTuple):
    """One line of a stream, with its chosen units."""

    editor: CityJsonEditor
    units: list[Unit]
    note: Callable[[str], None]

    def system_of(self, unit: Unit) -> CoordinateSystem:
        """As `Document.system_of`."""
        return self.editor.grid.system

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
        data = b"".join(self.editor.edited(revision, self.editor.grid.coarse))
        if self.editor.outgrows(self.editor.reader.extent):
            self.note("A repair reaches past the geographicalExtent that the header has given.")
        return data


class FeatureStream:
    """The lines of a UTF-8 CityJSONSeq, the header first. It can be iterated once.

    A transform coarser than 1 mm is always refined, since the header is written before any repair.

    Attributes:
        notes: sentences on what had to be assumed.
        other_geometry: until a unit is found, the types of the objects that have geometry.
    """

    def __init__(self, file: IO[bytes], options: ReadOptions = ReadOptions()) -> None:  # noqa: B008
        self._file, self._options = file, options
        self.notes = Notes()
        self.other_geometry: set[str] = set()

    def __iter__(self) -> Iterator[Feature]:
        blocks = iter(lambda: self._file.readline(BLOCK), b"")
        names, any_unit = ObjectNames(), False
        for line, model, reader in read_lines(blocks, _PIPE, self._options, self.notes.add):
            if reader.grid.coarse:
                self.notes.add(reader.grid.refinement)
            model.name_entries(names, line.start)
            with json_errors(_PIPE, line.number):
                units = [unit for item in reader.objects(model, False) for unit in item.units]
                any_unit = any_unit or bool(units)
                self.other_geometry = (
                    set() if any_unit else self.other_geometry | reader.other_geometry(model)
                )
            yield Feature(CityJsonEditor(model, reader, names), units, self.notes.add)
