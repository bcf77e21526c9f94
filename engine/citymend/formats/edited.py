"""What the documents that are read from a `Source` share: writing, export and images."""

from collections.abc import Iterator
from pathlib import Path
from typing import IO

from citymend.formats import kinds
from citymend.formats.document import NOTHING, Changes, CityObject, Document
from citymend.formats.images import Companions, Relocation
from citymend.formats.options import ReadOptions
from citymend.formats.output import packed
from citymend.formats.source import Source
from citymend.model.unit import Unit


class EditedDocument(Document):
    """A document that is written by editing its input."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source.path, options)
        self.source = source
        self.notes = source.notes
        self._companions = Companions(source)

    def units(self) -> Iterator[Unit]:
        for item in self._objects(described=False):
            yield from item.units

    def objects(self) -> Iterator[CityObject]:
        return self._objects(described=True)

    def write(self, path: Path, changes: Changes, added: Changes = NOTHING) -> list[str]:
        path, notes = Path(path), []
        relocation = Relocation(self.source, path)
        extension = next(e for e, kind in kinds.EXTENSIONS.items() if kind == self.format)
        with packed(path, extension, lambda zipped: notes.extend(relocation.carry(zipped))) as file:
            notes += self._edit(file, changes, added, relocation)
        return notes

    def images(self, unit: Unit) -> dict[int, dict[str, Path]]:
        if not any(polygon.uvs for polygon in unit.shape.polygons):
            return {}
        item = self._object(unit.id)
        listed = item.images.get(unit.lod, {}) if item else {}
        uris = {uri for themes in listed.values() for uri in themes.values()}
        files = {uri: file for uri in uris if (file := self._companions.picture(uri))}
        found = {
            index: {theme: files[uri] for theme, uri in themes.items() if uri in files}
            for index, themes in listed.items()
        }
        return {index: themes for index, themes in found.items() if themes}

    def close(self) -> None:
        self.source.close()

    def _objects(self, described: bool) -> Iterator[CityObject]:
        """The chosen objects; if `described`, with their attributes and images."""
        raise NotImplementedError

    def _object(self, name: str) -> CityObject | None:
        """One object, with its attributes and images."""
        return next((item for item in self.objects() if item.id == name), None)

    def _edit(
        self, file: IO[bytes], changes: Changes, added: Changes, relocation: Relocation
    ) -> list[str]:
        """Write the input with its changes, and give any notes on them."""
        raise NotImplementedError
