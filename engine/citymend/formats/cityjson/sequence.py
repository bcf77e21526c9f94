"""A CityJSONSeq file."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import IO

from citymend.formats import kinds, limits
from citymend.formats.cityjson.city_model import CityJsonModel
from citymend.formats.cityjson.edit import CityJsonEditor, lods_by_object
from citymend.formats.cityjson.header import check_feature, check_header, grid_of, json_errors
from citymend.formats.document import Changes, CityObject, no_such_unit
from citymend.formats.edited import EditedDocument
from citymend.formats.options import ReadOptions
from citymend.formats.scratch import ObjectNames, StreamedNames
from citymend.formats.sidecars import PathRelocator
from citymend.formats.source import Source
from citymend.model.errors import CitymendError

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


class SequenceDocument(EditedDocument):
    """CityJSONSeq. Only one line is in memory at a time."""

    format = kinds.SEQUENCE

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source, options)
        models = (line.parse(self.path) for line in self._lines() if not line.blank)
        self._header = first = next(models)
        with json_errors(self.path):
            self.version = check_header(self._header)
            while not len(first.pool.vertices) and (following := next(models, None)):
                first = following
            self._grid = grid_of(self._header, first, options, source.notes.add)
        self.crs = self._grid.system.name
        self._names = StreamedNames()

    def _lines(self) -> Iterator[Line]:
        return lines_of(self.source.blocks(), self.path)

    def _named(self) -> Iterator[tuple[Line, CityJsonModel]]:
        names = self._names.partial = ObjectNames()
        for line in self._lines():
            if not line.blank:
                model = line.parse(self.path)
                check_feature(model, self._header, self.path, line.number)
                model.name_entries(names, line.start)
                yield line, model
        self._names.complete = names

    def _objects(self, detailed: bool) -> Iterator[CityObject]:
        for line, model in self._named():
            self.progress = (line.start + len(line.data)) / self.source.size
            with json_errors(self.path, line.number):
                yield from model.objects(self._grid, self.options, detailed)

    def _object(self, name: str) -> CityObject | None:
        found = self._names.get(self._named(), name).find(name)
        if found is None:
            return None
        model = next(lines_of(self.source.blocks(found[0]), self.path)).parse(self.path)
        return model.object(model.entries[found[1]], self._grid, self.options, True)

    def _edit(
        self, file: IO[bytes], changes: Changes, added: Changes, relocator: PathRelocator
    ) -> list[str]:
        names = self._names.get(self._named())
        lods, places = lods_by_object(changes, added), set()
        for name in lods:
            found = names.find(name)
            if found is None:
                raise no_such_unit(self.path, (name, lods[name][0]))
            places.add(found[0])
        refine = self._grid.coarse and bool(lods)
        notes = [self._grid.refinement] * refine
        for line in self._lines():
            has_images = relocator.needed and b'"image"' in line.data
            if line.blank or not (refine or has_images or line.start in places):
                file.write(line.data)
                continue
            model = line.parse(self.path)
            model.recall_names(names, line.start)
            editor = CityJsonEditor(model, self._grid, self.version, self.path, names.__contains__)
            for entry in model.entries:
                if entry.name in lods:
                    editor.change(entry, lods[entry.name], changes, added)
            editor.relocate_images(relocator.relocate)
            file.write(b"".join(editor.blocks(refine)))
            notes += editor.notes
        return notes
