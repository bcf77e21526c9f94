"""What the documents that are read from a `Source` share: writing, export and images."""

from collections.abc import Iterator

from citymend.formats.document import CityObject, Document
from citymend.formats.options import ReadOptions
from citymend.formats.source import Source
from citymend.model.unit import Unit


class EditedDocument(Document):
    """A document that is written by editing its input."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source.path, options)
        self.source = source
        self.notes = source.notes

    def units(self) -> Iterator[Unit]:
        for item in self._objects(described=False):
            yield from item.units

    def objects(self) -> Iterator[CityObject]:
        return self._objects(described=True)

    def close(self) -> None:
        self.source.close()

    def _objects(self, described: bool) -> Iterator[CityObject]:
        """The chosen objects; if `described`, with their attributes and images."""
        raise NotImplementedError
