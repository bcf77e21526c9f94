"""What the documents that are read from a `Source` share: writing, export and images."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PurePath
from typing import IO
from zipfile import ZipFile

from citymend.formats import kinds
from citymend.formats.document import NOTHING, Changes, CityObject, Document, Export
from citymend.formats.export import check_exportable, export_as, revised
from citymend.formats.images import Companions, Relocation
from citymend.formats.options import ReadOptions
from citymend.formats.output import packed
from citymend.formats.source import Source, exhaustion
from citymend.model.unit import Unit


class EditedDocument(Document):
    """A document that is written by editing its input.

    Attributes:
        left_behind: a sentence on what no export of this format carries.
    """

    left_behind = (
        "The export holds the buildings and their parts from LoD1 up. It leaves out other objects, "
        "rooms, installations, materials, metadata, and the ids and attributes of surfaces."
    )

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source.path, options)
        self.source = source
        self.notes = source.notes
        self._companions = Companions(source)

    def units(self) -> Iterator[Unit]:
        with exhaustion(self.path):
            for item in self._objects(described=False):
                yield from item.units
        self.progress = 1.0

    def objects(self) -> Iterator[CityObject]:
        with exhaustion(self.path):
            yield from self._objects(described=True)

    def check_output(self, path: Path) -> None:
        super().check_output(path)
        if self._exports(path):
            check_exportable(path)

    def write(self, path: Path, changes: Changes, added: Changes = NOTHING) -> list[str]:
        path = Path(path)
        self.source.prepare_for(path)
        relocation = Relocation(self.source, path)
        job = Export(self.crs, self.options, relocation.respell)

        def finish(archive: ZipFile | None) -> None:
            job.notes += relocation.carry(archive)

        if self._exports(path):
            job.notes.add(self.left_behind)
            objects = revised(self.objects(), changes, added, job)
            placed = (replace(o, units=list(map(self._exported, o.units))) for o in objects)
            return export_as(path, placed, job, finish)
        extension = next(e for e, kind in kinds.EXTENSIONS.items() if kind == self.format)
        with packed(path, extension, finish) as file:
            job.notes += self._edit(file, changes, added, relocation)
        return job.notes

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
        return {index: themes for index, themes in found.items() if themes and index is not None}

    def close(self) -> None:
        self.source.close()

    def _exports(self, path: Path) -> bool:
        """Whether a path asks for another format. A wrong extension that is repeated does not."""
        named, own = kinds.named_format(path), PurePath(self.source.entry or self.path)
        same = (None, self.format, kinds.named_format(own))
        return named not in same and not kinds.share_a_module(named, self.format)

    def _exported(self, unit: Unit) -> Unit:
        """A unit in the coordinates that a city model would have."""
        return unit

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
