"""CityJSON and CityJSONSeq files."""

import tempfile
from collections.abc import Iterator
from itertools import chain, groupby

from citymend.formats import kinds
from citymend.formats.cityjson.city_model import CityJsonModel, ObjectEntry
from citymend.formats.cityjson.edit import CityJsonEditor
from citymend.formats.cityjson.fragment import JsonFragment
from citymend.formats.cityjson.merged_parts import relatives_of
from citymend.formats.cityjson.reader import CityJsonReader, json_errors
from citymend.formats.cityjson.sequence import Line, lines_of, parsed_lines, read_lines
from citymend.formats.coordinates import CoordinateSystem
from citymend.formats.document import CityObject, Fragment, Relative, Revision, no_such_unit
from citymend.formats.edited import EditedDocument
from citymend.formats.extents import corners_of
from citymend.formats.options import ReadOptions
from citymend.formats.scratch import ObjectNames, StreamedNames
from citymend.formats.source import BLOCK, Source, resource_errors
from citymend.model.unit import Unit


class _JsonDocument(EditedDocument):
    """What a CityJSON file and a sequence share."""

    def _read_header(self, reader: CityJsonReader) -> None:
        self._reader, self.version, self.crs = reader, reader.version, reader.grid.system.name

    def units_in(self, fragment: Fragment) -> list[Unit]:
        assert isinstance(fragment, JsonFragment)
        units = []
        with resource_errors(self.path), json_errors(self.path):
            for name, _, _ in fragment.objects:
                if found := self._find(name):
                    units += self._reader_of(name).object(*found, False).units
        return units

    def relatives(self, name: str) -> dict[str, Relative]:
        found = self._find(name)
        with json_errors(self.path):
            return relatives_of(*found) if found else {}

    def _object(self, name: str) -> CityObject | None:
        found = self._find(name)
        with json_errors(self.path):
            return found and self._reader_of(name).object(*found, True)

    def _find(self, name: str) -> tuple[CityJsonModel, ObjectEntry] | None:
        """An object, and the JSON text that has it."""
        raise NotImplementedError

    def system_of(self, unit: Unit) -> CoordinateSystem:
        return self._reader_of(unit.id).grid.system

    def _reader_of(self, name: str) -> CityJsonReader:
        """The reader for the header that an object comes under."""
        return self._reader

    def _places(self, revision: Revision, names: ObjectNames) -> set[int]:
        """The offsets of the JSON texts that change."""
        places = set()
        for name, lods in revision.lods.items():
            if (found := names.find(name)) is None:
                raise no_such_unit(self.path, (name, min(lods)))
            places.add(found[0])
        return places


def _refines(reader: CityJsonReader, revision: Revision) -> bool:
    """Whether the grid must be refined for the changes, which is then noted."""
    if refine := reader.grid.coarse and bool(revision.lods):
        revision.notes.add(reader.grid.refinement)
    return refine


class CityJsonDocument(_JsonDocument):
    """CityJSON 1.0 to 2.0. The vertices are in memory, but only one object at a time."""

    format = kinds.CITYJSON

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source, options)
        with json_errors(self.path):
            self._model = model = CityJsonModel(source.read, source.size)
        self._read_header(CityJsonReader(self.path, iter([model]), options, self.notes.add))
        if any(block.strip(b" \t\r\n\0\x1a") for block in source.blocks(model.end)):
            raise source.error("more text follows the end of the JSON", model.end)
        if "CityObjects" not in model.spans:
            raise source.error("it has no CityObjects")
        self._names = ObjectNames()
        model.name_entries(self._names, 0)

    def fragments(self) -> Iterator[Fragment]:
        with resource_errors(self.path):
            for fragment in self._reader.fragments(self._model):
                self.progress = self._reader.progress
                yield fragment

    def _objects(self, detailed: bool) -> Iterator[CityObject]:
        with json_errors(self.path):
            for item in self._reader.objects(self._model, detailed):
                self.progress = self._reader.progress
                yield item

    def _find(self, name: str) -> tuple[CityJsonModel, ObjectEntry] | None:
        found = self._names.find(name)
        return found and (self._model, self._model.entries[found[1]])

    def _edited(self, revision: Revision) -> Iterator[bytes]:
        self._places(revision, self._names)
        editor = CityJsonEditor(self._model, self._reader, self._names)
        return editor.edited(revision, _refines(self._reader, revision))

    def other_geometry(self) -> list[str]:
        with json_errors(self.path):
            return sorted(self._reader.other_geometry(self._model))


class SequenceDocument(_JsonDocument):
    """CityJSONSeq, or several joined end to end. Only one line is in memory at a time."""

    format = kinds.SEQUENCE

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source, options)
        self._names = StreamedNames()
        self._readers: dict[int, CityJsonReader] = {}  # by the offset of each header, ascending
        self._read_header(next(self._lines())[2])

    def fragments(self) -> Iterator[Fragment]:
        with resource_errors(self.path):
            for _, model, reader in self._named_with_progress():
                yield from reader.fragments(model)

    def other_geometry(self) -> list[str]:
        return sorted({kind for _, model, r in self._lines() for kind in r.other_geometry(model)})

    def _lines(self) -> Iterator[tuple[Line, CityJsonModel, CityJsonReader]]:
        last = None
        for found in read_lines(self.source.blocks(), self.path, self.options, self.notes.add):
            if found[2] is not last:
                last = self._readers[found[0].start] = found[2]
            yield found

    def _reader_of(self, name: str) -> CityJsonReader:
        found = len(self._readers) > 1 and self._names.get(self._named(), name).find(name)
        return (
            self._readers[max(s for s in self._readers if s <= found[0])] if found else self._reader
        )

    def _named(self) -> Iterator[tuple[Line, CityJsonModel, CityJsonReader]]:
        names = self._names.partial = ObjectNames()
        for line, model, reader in self._lines():
            model.name_entries(names, line.start)
            yield line, model, reader
        self._names.complete = names

    def _named_with_progress(self) -> Iterator[tuple[Line, CityJsonModel, CityJsonReader]]:
        for line, model, reader in self._named():
            self.progress = (line.start + len(line.data)) / self.source.size
            yield line, model, reader

    def _objects(self, detailed: bool) -> Iterator[CityObject]:
        for line, model, reader in self._named_with_progress():
            with json_errors(self.path, line.number):
                yield from reader.objects(model, detailed)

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
        places, reader = self._places(revision, names), self._reader

        def reader_of(line: Line) -> CityJsonReader:
            nonlocal reader
            reader = self._readers.get(line.start, reader)
            return reader

        for own, lines in groupby(lines_of(self.source.blocks(), self.path), reader_of):
            yield from self._edited_sequence(own, lines, revision, names, places)

    def _edited_sequence(
        self,
        reader: CityJsonReader,
        lines: Iterator[Line],
        revision: Revision,
        names: ObjectNames,
        places: set[int],
    ) -> Iterator[bytes]:
        """One header and its features. If it has an extent, they wait until that is known."""
        refine, reach = _refines(reader, revision), corners_of()

        def edited(line: Line, header: bool = False) -> Iterator[bytes]:
            nonlocal reach
            has_images = revision.files.relocates and b'"image"' in line.data
            if line.blank or not (refine or has_images or header or line.start in places):
                yield line.data
                return
            model = line.parse(self.path)
            for entry, name in zip(model.entries, names.at(line.start), strict=True):
                entry.name = name
            editor = CityJsonEditor(model, reader, names, reach)
            yield from editor.edited(revision, refine)
            reach = editor.reach

        if reader.extent is None or not places:
            yield from chain.from_iterable(map(edited, lines))
            return
        header = next(line for line in lines if not line.blank)
        with tempfile.SpooledTemporaryFile(BLOCK) as features:
            for line in lines:
                features.write(b"".join(edited(line)))
            yield from edited(header, header=True)
            features.seek(0)
            yield from iter(lambda: features.read(BLOCK), b"")
