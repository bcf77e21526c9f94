"""A CityGML file."""

import re
from collections.abc import Iterator
from typing import IO

from citymend.formats import kinds
from citymend.formats.citygml.fragment import GmlFragment
from citymend.formats.citygml.reader import Reader
from citymend.formats.document import Changes, CityObject, Fragment
from citymend.formats.edited import EditedDocument
from citymend.formats.options import ReadOptions
from citymend.formats.sidecars import PathRelocator
from citymend.formats.source import BLOCK, Source, resource_errors
from citymend.model.unit import Unit

_VERSION = re.compile(rb"opengis\.net/citygml/(?:building/)?(\d\.\d)")


class CityGmlDocument(EditedDocument):
    """CityGML 1.0, 2.0 or 3.0. Only one member is in memory at a time."""

    format = kinds.CITYGML

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source, options)
        self._reader = Reader(source, options)
        chunks = self._reader.chunks
        version = _VERSION.search(source.read(chunks.root_at, chunks.root_at + BLOCK))
        if version is None and not chunks.root_name.endswith(b"CityModel"):
            root = chunks.root_name[:80].decode(errors="replace")
            raise source.error(f"it is XML with the root {root}, not CityGML")
        self.version = version[1].decode() if version else ""
        self.crs = options.crs or self._reader.crs
        tail = source.read(max(source.size - BLOCK, 0), source.size)
        if b"</" + chunks.root_name not in tail and not chunks.root_tag.endswith(b"/>"):
            raise source.error("the XML is cut off")

    def fragments(self) -> Iterator[Fragment]:
        with resource_errors(self.path):
            for fragment in self._reader.fragments():
                self.progress = fragment.chunk.end / self.source.size
                yield fragment
        self.progress = 1.0

    def units_in(self, fragment: Fragment) -> list[Unit]:
        assert isinstance(fragment, GmlFragment)
        with resource_errors(self.path):
            found = self._reader.objects_of(fragment.chunk, fragment.data, fragment.names, False)
            return [unit for item in found for unit in item.units]

    def _objects(self, detailed: bool) -> Iterator[CityObject]:
        for end, item in self._reader.objects(detailed):
            self.progress = end / self.source.size
            yield item

    def _object(self, name: str) -> CityObject | None:
        return self._reader.object(name)

    def _edit(
        self, file: IO[bytes], changes: Changes, added: Changes, relocator: PathRelocator
    ) -> list[str]:
        from citymend.formats.citygml.writer import write  # validation has no need of it

        return write(self._reader, file, changes, added, relocator)
