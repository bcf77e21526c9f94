"""CityJSON and CityJSONSeq files."""

from collections.abc import Iterator

from citymend.formats import kinds
from citymend.formats.cityjson.city_model import CityJsonModel, ObjectEntry
from citymend.formats.cityjson.edit import CityJsonEditor
from citymend.formats.cityjson.merged_parts import relatives_of
from citymend.formats.cityjson.reader import CityJsonReader, json_errors
from citymend.formats.cityjson.sequence import Line, lines_of, parsed_lines
from citymend.formats.document import CityObject, Relative, Revision, no_such_unit
from citymend.formats.edited import EditedDocument
from citymend.formats.options import ReadOptions
from citymend.formats.scratch import ObjectNames, StreamedNames
from citymend.formats.source import Source


class _JsonDocument(EditedDocument):
    """What a CityJSON file and a sequence share."""

    def _read_header(self, models: Iterator[CityJsonModel]) -> None:
        self._reader = CityJsonReader(self.path, models, self.options, self.notes.add)
        self.version, self.crs = self._reader.version, self._reader.grid.system.name

    def relatives(self, name: str) -> dict[str, Relative]:
        found = self._find(name)
        with json_errors(self.path):
            return relatives_of(*found) if found else {}

    def _object(self, name: str) -> CityObject | None:
        found = self._find(name)
        with json_errors(self.path):
            return found and self._reader.object(*found, True)

    def _find(self, name: str) -> tuple[CityJsonModel, ObjectEntry] | None:
        """An object, and the JSON text that has it."""
        raise NotImplementedError

    def _prepare(self, revision: Revision, names: ObjectNames) -> tuple[set[int], bool]:
        """The offsets of the JSON texts that change, and whether the grid must be refined."""
        places = set()
        for name, lods in revision.lods.items():
            if (found := names.find(name)) is None:
                raise no_such_unit(self.path, (name, min(lods)))
            places.add(found[0])
        if refine := self._reader.grid.coarse and bool(places):
            revision.notes.add(self._reader.grid.refinement)
        return places, refine


class CityJsonDocument(_JsonDocument):
    """CityJSON 1.0 to 2.0. The vertices are in memory, but only one object at a time."""

    format = kinds.CITYJSON

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source, options)
        with json_errors(self.path):
            self._model = model = CityJsonModel(source.read, source.size)
        self._read_header(iter([model]))
        if any(block.strip(b" \t\r\n\0\x1a") for block in source.blocks(model.end)):
            raise source.error("more text follows the end of the JSON", model.end)
        if "CityObjects" not in model.spans:
            raise source.error("it has no CityObjects")
        self._names = ObjectNames()
        model.name_entries(self._names, 0)

    def _objects(self, detailed: bool) -> Iterator[CityObject]:
        with json_errors(self.path):
            for item in self._reader.objects(self._model, detailed):
                self.progress = self._reader.progress
                yield item

    def _find(self, name: str) -> tuple[CityJsonModel, ObjectEntry] | None:
        found = self._names.find(name)
        return found and (self._model, self._model.entries[found[1]])

    def _edited(self, revision: Revision) -> Iterator[bytes]:
        _, refine = self._prepare(revision, self._names)
        return CityJsonEditor(self._model, self._reader, self._names).edited(revision, refine)


class SequenceDocument(_JsonDocument):
    """CityJSONSeq. Only one line is in memory at a time."""

    format = kinds.SEQUENCE

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source, options)
        self._read_header(model for _, model in parsed_lines(source.blocks(), self.path))
        self._names = StreamedNames()

    def _named(self) -> Iterator[tuple[Line, CityJsonModel]]:
        names = self._names.partial = ObjectNames()
        for line, model in parsed_lines(self.source.blocks(), self.path):
            self._reader.check_feature(model, line.number)
            model.name_entries(names, line.start)
            yield line, model
        self._names.complete = names

    def _objects(self, detailed: bool) -> Iterator[CityObject]:
        for line, model in self._named():
            self.progress = (line.start + len(line.data)) / self.source.size
            with json_errors(self.path, line.number):
                yield from self._reader.objects(model, detailed)

    def _find(self, name: str) -> tuple[CityJsonModel, ObjectEntry] | None:
        names = self._names.get(self._named(), name)
        if (found := names.find(name)) is None:
            return None
        _, model = next(parsed_lines(self.source.blocks(found[0]), self.path))
        for entry, unique in zip(model.entries, names.at(found[0]), strict=True):
            entry.name = unique
        return model, model.entries[found[1]]

    def _edited(self, revision: Revision) -> Iterator[bytes]:
        names = self._names.get(self._named())
        places, refine = self._prepare(revision, names)
        for line in lines_of(self.source.blocks(), self.path):
            has_images = revision.relocates and b'"image"' in line.data
            if line.blank or not (refine or has_images or line.start in places):
                yield line.data
                continue
            model = line.parse(self.path)
            for entry, name in zip(model.entries, names.at(line.start), strict=True):
                entry.name = name
            yield from CityJsonEditor(model, self._reader, names).edited(revision, refine)
