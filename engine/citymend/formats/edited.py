"""The base class of documents that are written by editing their input."""

import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path, PurePath

from citymend.formats import kinds
from citymend.formats.coordinates import known_crs
from citymend.formats.crs import CoordinateError, coordinate_errors
from citymend.formats.document import (
    NOTHING,
    SNAP,
    Changes,
    CityObject,
    Document,
    Revision,
)
from citymend.formats.export import check_exportable, export_context, with_changes, write_export
from citymend.formats.merged_parts import with_merges
from citymend.formats.notes import Notes
from citymend.formats.options import ReadOptions
from citymend.formats.output import packed
from citymend.formats.sidecars import OutputFiles, Sidecars
from citymend.formats.source import Source, resource_errors
from citymend.model.unit import Unit


class EditedDocument(Document):
    """A document that is written by editing its input.

    Attributes:
        export_note: a sentence on what no export of this format carries.
    """

    export_note = (
        "The export holds the buildings and their parts from LoD1 up. It leaves out other objects, "
        "rooms, installations, metadata, the points of addresses, and the ids and attributes of "
        "surfaces."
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
        with resource_errors(self.path), coordinate_errors(self.path):
            yield from self._objects(detailed=True)

    def check_output(self, path: Path) -> None:
        super().check_output(path)
        self._export_format(path, self.options.to_crs)

    def write(
        self,
        path: Path,
        changes: Changes,
        added: Changes = NOTHING,
        *,
        snap: float = SNAP,
        to_crs: str | None = None,
    ) -> list[str]:
        path, options = Path(path), replace(self.options, to_crs=to_crs or self.options.to_crs)
        self.source.prepare_for(path)
        kind, notes = self._export_format(path, options.to_crs), Notes()
        files = OutputFiles(path, self._sidecars)
        extension = next(e for e, named in kinds.EXTENSIONS.items() if named == self.format)

        def finish(archive: zipfile.ZipFile | None) -> None:
            notes.extend(files.carry(archive))
            self._sidecars.close()  # the output may replace the input's archive

        with packed(path, extension, finish) as file:
            if kind is None:
                file.writelines(self._edited(Revision(changes, added, notes, files)))
            else:
                notes.add(self.export_note)
                context = export_context(kind, options, files, notes, snap)
                objects = with_merges(self.objects(), changes, self.relatives)
                objects = with_changes(objects, changes, added, context)
                with coordinate_errors(self.path):
                    write_export(file, kind, objects, context)
        return notes

    def images(self, unit: Unit) -> dict[int, dict[str, Path]]:
        if not any(polygon.uvs for polygon in unit.shape.polygons):
            return {}
        try:
            item = self._object(unit.id)
        except CoordinateError:  # that keeps it from an export, which the caller does not make
            return {}
        listed = item.images.get(unit.lod, {}) if item else {}
        uris = {image.uri for themes in listed.values() for image in themes.values()}
        files = {uri: file for uri in uris if (file := self._sidecars.image_file(uri))}
        found = {
            index: {theme: files[uri] for theme, (uri, _) in themes.items() if uri in files}
            for index, themes in listed.items()
        }
        return {index: themes for index, themes in found.items() if themes and index is not None}

    def close(self) -> None:
        self._sidecars.close()
        self.source.close()

    def _export_format(self, path: Path, to_crs: str | None) -> str | None:
        """The format to export to; None to edit the input, as its own extension always does."""
        named, own = kinds.named_format(path), PurePath(self.source.entry or self.path)
        same = named in (None, self.format, kinds.named_format(own))
        foreign = kinds.is_foreign(path) and path.suffix != own.suffix
        if to_crs:
            known_crs(to_crs)
        if foreign or not (same or kinds.share_a_module(named, self.format)):
            return check_exportable(path)
        return (self.format if same else named) if to_crs else None

    def _objects(self, detailed: bool) -> Iterator[CityObject]:
        """The chosen objects; if `detailed`, with their attributes and images."""
        raise NotImplementedError

    def _object(self, name: str) -> CityObject | None:
        """One object, with its attributes and images."""
        raise NotImplementedError

    def _edited(self, revision: Revision) -> Iterable[bytes]:
        """The bytes of the input with its changes."""
        raise NotImplementedError
