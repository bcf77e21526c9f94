"""Read the files of an IFC project as one model, with the elements that a person chose."""

import zlib
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from citymend.bim.envelope.barriers import simplified
from citymend.bim.task import IfcTask
from citymend.formats.ifc.georeference import Georeference, georeference
from citymend.formats.ifc.library import Entity, File, open_file, schema_errors
from citymend.formats.ifc.reading import Element, IfcModel, Tessellator, is_physical, read_model
from citymend.formats.ifc.structure import role_of
from citymend.model.arrays import Floats
from citymend.model.edits import Edits
from citymend.model.errors import CitymendError
from citymend.model.options import Options

_MAX_NAMED = 5  # unreadable elements that a note names


@dataclass(frozen=True, eq=False)
class IfcProject:
    """All that the envelopes are made from.

    Attributes:
        model: the first file's. Its buildings, storeys and frame are the project's.
        barriers: the elements and spaces of all the files that take part, simplified.
    """

    model: IfcModel
    barriers: list[Element]
    place: Georeference
    options: Options
    edits: Edits
    notes: tuple[str, ...]


def read_project(task: IfcTask) -> IfcProject:
    """Read a task's files. The elements of further files join the building that they touch."""
    task.on_stage("reading")
    file, tessellator = _opened(task.source, task.reading.encoding, _stamp(task.source))
    options, edits, notes = task.steering(
        lambda: read_model(task.source, file, tessellator, is_physical, lenient=True).unit()
    )
    model = _read(task.source, file, tessellator, edits)
    place = _place(task.source, file, model, task.reading.crs)
    barriers, unread = simplified(model.elements), [e.id for e in model.elements if e.problem]
    for path in task.others:
        task.on_stage("reading")
        file = open_file(path, task.reading.encoding)
        other = _read(path, file, Tessellator(), edits)
        own = _place(path, file, other, task.reading.crs)
        matrix = (
            _shift(-model.frame.origin) @ _between(own, place, path) @ _shift(other.frame.origin)
        )
        barriers += [replace(e.moved(matrix), building=None) for e in simplified(other.elements)]
        unread += [element.id for element in other.elements if element.problem]
    if not barriers:
        raise CitymendError(f"{task.source}: no element takes part, so it has no envelope")
    if unread:
        named = ", ".join(unread[:_MAX_NAMED]) + (" and others" if unread[_MAX_NAMED:] else "")
        notes += (f"The body of {named} could not be read, and takes no part.",)
    return IfcProject(model, barriers, place, options, edits, notes)


@lru_cache(maxsize=1)
def _opened(path: Path, encoding: str | None, stamp: object) -> tuple[File, Tessellator]:
    """A file with its meshes, kept while it has the same `stamp`, as each edit reads it again."""
    return open_file(path, encoding), Tessellator()


def _stamp(path: Path) -> object:
    """What changes when a file does. One within an archive is new each time."""
    return zlib.crc32(path.read_bytes()) if path.is_file() else object()


def _read(path: Path, file: File, tessellator: Tessellator, edits: Edits) -> IfcModel:
    """The elements that take part, with the roles that the edits give them."""

    def wanted(product: Entity) -> object:
        return role_of(product) or (is_physical(product) and _choice(product, edits))

    def chosen(element: Element) -> Element:
        match _choice(file.by_id(element.number), edits):
            case True if element.role in (None, "fitting"):
                return replace(element, role="structure")
            case False:
                return replace(element, role=None)
        return element

    model = read_model(path, file, tessellator, wanted, lenient=True)
    return replace(model, elements=list(map(chosen, model.elements)))


def _choice(product: Entity, edits: Edits) -> bool | None:
    """Whether a person has included a product or excluded it: by its GlobalId, or else by class."""
    if product.GlobalId in (*edits.included, *edits.excluded):
        return product.GlobalId in edits.included
    if any(map(product.is_a, edits.excluded)):
        return False
    return any(map(product.is_a, edits.included)) or None


def _place(path: Path, file: File, model: IfcModel, crs: str | None) -> Georeference:
    with schema_errors(path, "its place on the map"):
        try:
            return georeference(file, model.frame.origin, crs)
        except CitymendError as error:
            raise CitymendError(f"{path}: {error}") from None


def _between(own: Georeference, first: Georeference, path: Path) -> Floats:
    """The (4, 4) map from a file's coordinates to the first's. Without surveys they are shared."""
    if not (own.surveyed and first.surveyed):
        return np.eye(4)
    if own.crs and first.crs and own.crs != first.crs:
        raise CitymendError(f"{path}: it lies in {own.crs}, and the first file in {first.crs}")
    return np.linalg.inv(first.matrix) @ own.matrix


def _shift(offset: Floats) -> Floats:
    matrix = np.eye(4)
    matrix[:3, 3] = offset
    return matrix
