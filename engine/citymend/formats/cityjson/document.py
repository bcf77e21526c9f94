"""A CityJSON file."""

from collections.abc import Iterator
from typing import IO

from citymend.formats import kinds
from citymend.formats.cityjson.city_model import CityJsonModel
from citymend.formats.cityjson.edit import CityJsonEditor, lods_by_object
from citymend.formats.cityjson.header import check_header, grid_of, json_errors
from citymend.formats.document import Changes, CityObject, no_such_unit
from citymend.formats.edited import EditedDocument
from citymend.formats.options import ReadOptions
from citymend.formats.scratch import ObjectNames
from citymend.formats.sidecars import PathRelocator
from citymend.formats.source import Source


class CityJsonDocument(EditedDocument):
    """CityJSON 1.0 to 2.0. The vertices are in memory, but only one object at a time."""

    format = kinds.CITYJSON

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source, options)
        with json_errors(self.path):
            self._model = model = CityJsonModel(source.read, source.size)
            self.version = check_header(model)
            if any(block.strip(b" \t\r\n\0\x1a") for block in source.blocks(model.end)):
                raise source.error("more text follows the end of the JSON", model.end)
            if "CityObjects" not in model.spans:
                raise ValueError("it has no CityObjects")
            self._grid = grid_of(model, model, options, source.notes.add)
        self.crs = self._grid.system.name
        self._names = ObjectNames()
        model.name_entries(self._names, 0)

    def _objects(self, detailed: bool) -> Iterator[CityObject]:
        with json_errors(self.path):
            for item in self._model.objects(self._grid, self.options, detailed):
                self.progress = self._model.progress
                yield item

    def _object(self, name: str) -> CityObject | None:
        found = self._names.find(name)
        if found is None:
            return None
        with json_errors(self.path):
            return self._model.object(self._model.entries[found[1]], self._grid, self.options, True)

    def _edit(
        self, file: IO[bytes], changes: Changes, added: Changes, relocator: PathRelocator
    ) -> list[str]:
        model, names = self._model, lods_by_object(changes, added)
        editor = CityJsonEditor(
            model, self._grid, self.version, self.path, self._names.__contains__
        )
        for entry in model.entries:
            if entry.name in names:
                editor.change(entry, names.pop(entry.name), changes, added)
        for name, lods in names.items():
            raise no_such_unit(self.path, (name, lods[0]))
        editor.relocate_images(relocator.relocate)
        refine = self._grid.coarse and bool(changes or added)
        for block in editor.blocks(refine):
            file.write(block)
        return editor.notes + [self._grid.refinement] * refine
