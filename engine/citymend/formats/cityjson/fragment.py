"""Reading some unparsed buildings of a CityJSON file in a worker."""

from dataclasses import dataclass

from citymend.formats.cityjson import geometry
from citymend.formats.cityjson.grid import VertexGrid
from citymend.formats.cityjson.instances import instances_of
from citymend.formats.cityjson.pool import NotInExcerpt, VertexPool
from citymend.formats.document import CityObject
from citymend.formats.json_values import loads
from citymend.formats.options import ReadOptions
from citymend.model.unit import Unit


@dataclass(frozen=True, slots=True)
class JsonFragment:
    """A `formats.document.Fragment` of CityJSON.

    It leaves to the open file what needs that: template instances, vertices that its excerpt
    lacks, and anything that gets a note or an error.

    Attributes:
        objects: the name, type and parent of each, as in a `CityObject`; `texts` is their JSON.
        pool: an excerpt, for those texts.
    """

    objects: list[tuple[str, str, str | None]]
    texts: list[bytes]
    pool: VertexPool
    grid: VertexGrid
    options: ReadOptions

    @property
    def size(self) -> int:
        return b"".join(self.texts).count(b"[") // 2  # one for a face, and one for its ring

    def units(self) -> list[Unit] | None:
        try:
            items = list(map(loads, self.texts))
        except ValueError:
            return None
        options, owners, chosen = self.options, [], []
        for named, item in zip(self.objects, items, strict=True):
            if not isinstance(item, dict):
                return None
            if not (groups := geometry.by_lod(item)) and instances_of(item):
                return None
            for lod in filter(options.wants_lod, groups):
                owners.append((CityObject(*named, system=self.grid.system), lod))
                chosen.append(groups[lod])
        try:
            found = geometry.read_all(chosen, self.pool, self.grid, options.textures)
        except NotInExcerpt:
            return None
        for (owner, lod), read in zip(owners, found, strict=True):
            if read.problem or read.label_fault:
                return None
            owner.add_unit(lod, read, options)
        return [unit for owner, _ in owners for unit in owner.units]
