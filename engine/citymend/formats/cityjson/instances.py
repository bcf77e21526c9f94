"""Reading a CityJSON `GeometryInstance` as the geometry that it stands for."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from citymend.formats.cityjson import geometry
from citymend.formats.cityjson.city_model import CityJsonModel
from citymend.formats.cityjson.geometry import JsonGeometry
from citymend.formats.cityjson.grid import VertexGrid
from citymend.formats.json_values import Json
from citymend.formats.limits import Unreadable
from citymend.formats.templates import instantiate

_DAMAGE = (KeyError, IndexError, TypeError, ValueError, OverflowError)


def instances_of(item: Json) -> list[Json]:
    """Those of an object's geometries that are instances of templates."""
    listed = item.get("geometry")
    geometries = listed if isinstance(listed, list) else ()
    return [g for g in geometries if isinstance(g, dict) and g.get("type") == "GeometryInstance"]


class Templates:
    """The geometry templates of a file, or of the header of a sequence."""

    def __init__(self, header: CityJsonModel) -> None:
        self._header = header

    def by_lod(self, item: Json) -> dict[str, Json]:
        """An object's first instance of each LoD. One whose template is missing counts as 1."""
        found: dict[str, Json] = {}
        for each in reversed(instances_of(item)):
            template = self._template(each)
            lods = ["1"] if template is None else geometry.by_lod({"geometry": template})
            found |= dict.fromkeys(lods, each)
        return found

    def read(
        self, instance: Json, model: CityJsonModel, grid: VertexGrid, textures: bool
    ) -> JsonGeometry:
        """An instance in `model`, with its vertices on the grid that a repair would write."""
        try:
            template = self._template(instance)
            if template is None:
                raise Unreadable("its template is missing")
            points = np.array(self._content["vertices-templates"], float).reshape(-1, 3)
            anchor = model.pool.vertices[instance["boundaries"][:1]] * grid.scale + grid.translate
            placed = instantiate(points, instance.get("transformationMatrix"), anchor)
        except (Unreadable, *_DAMAGE) as fault:
            cause = str(fault) if isinstance(fault, Unreadable) else "its template is damaged"
            return JsonGeometry(problem=cause)
        stored = (placed - grid.translate) / grid.scale
        if grid.transformed:
            stored = np.rint(stored * grid.finer) / grid.finer
        if model is not self._header:  # its appearance is numbered for the header's line
            template = {k: v for k, v in template.items() if k not in ("material", "texture")}
        read = geometry.read([template], replace(model.pool, vertices=stored), grid, textures)
        return replace(read, is_instance=True)

    @cached_property
    def _content(self) -> Json:
        return self._header.get("geometry-templates")

    def _template(self, instance: Json) -> Json | None:
        with suppress(*_DAMAGE):
            template = self._content["templates"][instance["template"]]
            return template if isinstance(template, dict) else None
        return None
