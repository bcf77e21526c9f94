"""What stands around a unit: its neighbours, the building's other parts, and installations."""

import mmap
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from citymend.studio_api.data import Floats, transformed
from citymend.studio_api.files import Project, open_document, unpacked_name
from citymend_studio.state.city import CityModel, UnitModel
from citymend_studio.state.display_mesh import DisplayMesh, grouped_mesh
from citymend_studio.state.worker_tasks import display_mesh_of

_NEAR = 3.0  # metres between the boxes of a unit and of what stands beside it
_MOST = 16  # neighbours, the nearest first; more would hide the unit and slow its drawing
_KIND = "Installation"


def surroundings(city: CityModel, index: int, model: UnitModel) -> DisplayMesh:
    """One polygon for each object around a row's unit, in that unit's frame."""
    (name, lod), frame = city.rows[index].key, model.unit.frame
    gaps = _gaps(city.boxes, city.boxes[index])
    near = [city.rows[i] for i in np.argsort(gaps)[: (gaps < _NEAR).sum()]]
    # Of each other object, the same LoD if it has that, and else its highest.
    ranked = sorted(near, key=lambda row: (row.key[1] == lod, row.key[1]))
    chosen = {row.key[0]: row for row in ranked}
    rows = [row for row in near if row.key[0] != name and chosen[row.key[0]] is row][:_MOST]
    models = [row.unpack(siblings=False) for row in rows]
    for other in city.installations or ():
        box = np.sort(transformed(other.mesh.bounds, other.unit.frame, frame), axis=0)
        if _gaps(box[None], model.mesh.bounds)[0] < _NEAR:
            models.append(other)
    return grouped_mesh(
        [
            [transformed(points, m.unit.frame, frame) for points in (m.mesh.corners, m.mesh.edges)]
            for m in models
        ]
    )


def read_installations(project: Project) -> Sequence[UnitModel]:
    """The installations of a project's source, each at its highest LoD. Call it in a worker."""
    if not _may_have_installations(project):
        return ()
    reading = replace(project.reading, all_objects=True, textures=False, lods=frozenset())
    with open_document(project.source, reading) as document:
        units = [unit for unit in document.units() if unit.kind.endswith(_KIND)]
    highest = {unit.id: unit for unit in sorted(units, key=lambda unit: unit.lod)}
    return [UnitModel(unit, display_mesh_of(unit.shape.polygons), {}) for unit in highest.values()]


def _may_have_installations(project: Project) -> bool:
    """Searching a plain file for the word is far quicker than reading it again."""
    path = project.source
    if not path.is_file() or unpacked_name(path).name != path.name:
        return True
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        return any(data.find(w) >= 0 for w in (_KIND.encode(), _KIND.encode("utf-16-le")[:-1]))


def _gaps(boxes: Floats, box: Floats) -> Floats:
    """(n,) the distance in plan from each of (n, 2, 3) boxes to another."""
    apart = np.maximum(boxes[:, 0] - box[1], box[0] - boxes[:, 1]).clip(min=0)
    return np.linalg.norm(apart[:, :2], axis=1)
