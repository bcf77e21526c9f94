"""An IFC file as a document."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from citymend.formats import kinds
from citymend.formats.document import NOTHING, Changes, Document
from citymend.formats.ifc.library import open_file
from citymend.formats.ifc.reading import LOD, read_model
from citymend.formats.ifc.writing import Editor
from citymend.formats.options import ReadOptions
from citymend.geometry.triangulation import triangulate
from citymend.model.arrays import Floats
from citymend.model.errors import CitymendError
from citymend.model.shape import Solid
from citymend.model.unit import Unit


class IfcDocument(Document):
    """Each element with a body is a unit, in metres. IfcOpenShell runs in the caller's process."""

    format = kinds.IFC

    def __init__(self, path: Path, options: ReadOptions = ReadOptions()) -> None:  # noqa: B008
        super().__init__(path, options)
        file = open_file(path)
        self.version = file.schema
        self.model = read_model(path, file)

    def units(self) -> Iterator[Unit]:
        """The chosen elements. Those that a repair passes through come with `all_objects` only."""
        for element in self.model.elements:
            wanted = element.label is not None or self.options.all_objects
            if wanted and self.options.wants_object((element.id, self.model.id)):
                unit = element.unit(self.model.frame)
                if self.options.wants_place(unit):
                    yield unit

    def write(self, path: Path, changes: Changes, added: Changes = NOTHING) -> list[str]:
        """Write the file as IFC, with new solids for some elements."""
        if kinds.named_format(path) not in (kinds.IFC, None) or added:
            raise CitymendError(
                f"{path}: IFC elements can be written as IFC only. "
                "Repair the file to this name to get its envelope."
            )
        editor = Editor(open_file(self.path), self.model)
        for element in self.model.elements:
            if (shape := changes.get((element.id, LOD))) is not None:
                editor.set_body(element, tuple(map(_triangles, shape.as_solids())))
        editor.save(path)
        return []


def _triangles(solid: Solid) -> Floats:
    points, triangles, _ = triangulate([polygon for shell in solid for polygon in shell])
    return np.asarray(points[triangles])
