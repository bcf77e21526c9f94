"""The base class of documents that are written by editing their input."""

from collections.abc import Iterable, Iterator
from pathlib import Path, PurePath

from citymend.formats import kinds
from citymend.formats.document import (
    NOTHING,
    Changes,
    CityObject,
    Document,
    ExportContext,
    Revision,
)
from citymend.formats.export import check_exportable, with_changes, write_export
from citymend.formats.merged_parts import with_merges
from citymend.formats.notes import Notes
from citymend.formats.options import ReadOptions
from citymend.formats.output import packed
from citymend.formats.sidecars import PathRelocator, Sidecars
from citymend.formats.source import Source, resource_errors
from citymend.model.unit import Unit


class EditedDocument(Document):
    """A document that is written by editing its input.

    Attributes:
        export_note: a sentence on what no export of this format carries.
    """

    export_note = (
        "The export holds the buildings and their parts from LoD1 up. It leaves out other objects, "
        "rooms, installations, materials, metadata, and the ids and attributes of surfaces."
    )

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source.path, options)
        self.source = source
        self.notes: Notes = source.notes
        self._sidecars = Sidecars(source)

    def units(self) -> Iterator[Unit]:
        with resource_errors(self.path):
            for item in self._objects(detailed=False):
                yield from item.units
        self.progress = 1.0

    def objects(self) -> Iterator[CityObject]:
        """The chosen objects as an export takes them, each building before its parts."""
        with resource_errors(self.path):
            yield from self._objects(detailed=True)

    def check_output(self, path: Path) -> None:
        super().check_output(path)
        if self._exports(path):
            check_exportable(path)

    def write(self, path: Path, changes: Changes, added: Changes = NOTHING) -> list[str]:
        path = Path(path)
        self.source.prepare_for(path)
        kind = check_exportable(path) if self._exports(path) else None
        paths, notes = PathRelocator(self.source, path), Notes()
        extension = next(e for e, named in kinds.EXTENSIONS.items() if named == self.format)
        with packed(path, extension, lambda archive: notes.extend(paths.carry(archive))) as file:
            if kind is None:
                revision = Revision(changes, added, notes, path, paths.relocate, paths.needed)
                file.writelines(self._edited(revision))
            else:
                notes.add(self.export_note)
                context = ExportContext(self.crs, self.options, paths.relocate, notes)
                objects = with_merges(self.objects(), changes, self.relatives)
                objects = with_changes(objects, changes, added, context)
                write_export(file, kind, objects, context)
        return notes

    def images(self, unit: Unit) -> dict[int, dict[str, Path]]:
        if not any(polygon.uvs for polygon in unit.shape.polygons):
            return {}
        item = self._object(unit.id)
        listed = item.images.get(unit.lod, {}) if item else {}
        uris = {uri for themes in listed.values() for uri in themes.values()}
        files = {uri: file for uri in uris if (file := self._sidecars.image_file(uri))}
        found = {
            index: {theme: files[uri] for theme, uri in themes.items() if uri in files}
            for index, themes in listed.items()
        }
        return {index: themes for index, themes in found.items() if themes and index is not None}

    def close(self) -> None:
        self.source.close()

    def _exports(self, path: Path) -> bool:
        """Whether an output's extension asks for another format. The input's own never does."""
        named, own = kinds.named_format(path), PurePath(self.source.entry or self.path)
        same = (None, self.format, kinds.named_format(own))
        return named not in same and not kinds.share_a_module(named, self.format)

    def _objects(self, detailed: bool) -> Iterator[CityObject]:
        """The chosen objects; if `detailed`, with their attributes and images."""
        raise NotImplementedError

    def _object(self, name: str) -> CityObject | None:
        """One object, with its attributes and images."""
        raise NotImplementedError

    def _edited(self, revision: Revision) -> Iterable[bytes]:
        """The bytes of the input with its changes."""
        raise NotImplementedError
