"""A CityJSON file."""

from collections.abc import Iterator

from citymend.formats import kinds
from citymend.formats.cityjson.header import check_header, grid_of, reported
from citymend.formats.cityjson.model import Model
from citymend.formats.document import CityObject
from citymend.formats.edited import EditedDocument
from citymend.formats.options import ReadOptions
from citymend.formats.scratch import Names
from citymend.formats.source import Source


class CityJsonDocument(EditedDocument):
    """CityJSON 1.0 to 2.0. The text and the vertices are in memory, but only one object."""

    format = kinds.CITYJSON

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source, options)
        with reported(self.path):
            self._model = model = Model(source.read(0, source.size).decode("latin-1"))
            self.version = check_header(model)
            if model.json.text[model.end :].strip(" \t\r\n\0\x1a"):
                raise source.error("more text follows the end of the JSON", model.end)
            if "CityObjects" not in model.spans:
                raise ValueError("it has no CityObjects")
            self._grid = grid_of(model, model, options, source.note)
        self.crs = self._grid.system.name
        self._names = Names()
        model.name_entries(self._names, 0)

    def _objects(self, described: bool) -> Iterator[CityObject]:
        with reported(self.path):
            yield from self._model.objects(self._grid, self.options, described)
