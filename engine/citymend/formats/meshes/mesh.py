"""The plain mesh that each mesh format reads into and writes from."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from citymend.formats.images import Companions, Relocation
from citymend.model import labels
from citymend.model.arrays import Floats
from citymend.model.shape import Polygon

THEME = "texture"  # a mesh has one
SHEETS = "citymend-sheets"  # names the group of faces that lie beside a solid
LABELS = (*labels.BOUNDARIES, *labels.OPENINGS)


@dataclass(slots=True, eq=False)
class Face:
    """A polygon without holes.

    Attributes:
        owner: the object that it belongs to, where the file has objects.
        group: a lesser division, which counts as the object where there are none.
        sheet: whether it lies beside its object's solid.
        uvs: (n, 2) texture coordinates.
        source: for a face of a repair, the index of the input face that it comes from.
        kept: it is that face, unchanged.
    """

    corners: list[int]
    owner: str | None = None
    group: str | None = None
    label: str | None = None
    sheet: bool = False
    uvs: Floats | None = None
    source: int | None = None
    kept: bool = False


@dataclass(slots=True)
class Mesh:
    """(n, 3) vertices in file coordinates, and faces. `attributes` are by owner."""

    vertices: Floats
    faces: list[Face]
    attributes: dict[str, dict[str, Any]] = field(default_factory=dict)


@dataclass(slots=True)
class Patch:
    """What takes the place of one unit's faces.

    Attributes:
        old: the indices of the faces that go.
        faces: their corners count on from the mesh's vertices into those of all patches.
        vertices: the new vertices, each with the input vertex nearest to it.
    """

    old: list[int]
    faces: list[Face] = field(default_factory=list)
    vertices: list[tuple[list[float], int]] = field(default_factory=list)


class MeshFile:
    """A parsed mesh file.

    Attributes:
        carries_sheets: whether it can tell sheets from the solid.
    """

    mesh: Mesh
    carries_sheets = False

    def write(self, file: IO[bytes], patches: list[Patch], relocation: Relocation) -> list[str]:
        """Write the file with some faces replaced, and give any notes."""
        raise NotImplementedError

    def pictures(self, files: Companions) -> Callable[[int], Path | None]:
        """What gives the texture image of the face with an index."""
        return lambda _: None


def patched(mesh: Mesh, patches: list[Patch]) -> tuple[Floats, list[Face]]:
    """All vertices and faces after the patches. Untouched faces are `kept`, and stay in order."""
    added = [point for patch in patches for point, _ in patch.vertices]
    vertices = np.concatenate([mesh.vertices, np.reshape(added, (-1, 3))])
    gone = {index for patch in patches for index in patch.old}
    starts = {patch.old[0]: patch.faces for patch in patches}
    faces = []
    for index, face in enumerate(mesh.faces):
        faces += (
            starts.get(index, []) if index in gone else [replace(face, source=index, kept=True)]
        )
    return vertices, faces


def facets(polygon: Polygon, triangles: bool) -> Iterator[Polygon]:
    """A polygon as pieces without holes; as `triangles` if the format has nothing else."""
    if len(polygon.rings) == 1 and (not triangles or len(polygon.rings[0]) <= 3):
        if len(polygon.rings[0]) >= 3:
            yield polygon
        return
    from citymend.geometry.triangulation import triangulate  # loads numba

    points, corners, _ = triangulate([polygon])
    uvs = {theme: np.concatenate(rings) for theme, rings in polygon.uvs.items()}
    for three in corners:
        yield replace(polygon, rings=(points[three],), uvs={t: (u[three],) for t, u in uvs.items()})


def label_in(*names: str | None) -> str | None:
    """The first of some group or material names that is a surface label."""
    return next((word for name in names for word in (name or "").split() if word in LABELS), None)


def numbers(words: list[Any]) -> list[float]:
    """Words as numbers, with decimal commas too. Anything else is NaN."""
    found = []
    for word in words:
        try:
            found.append(float(word.replace(",", ".")))
        except ValueError:
            found.append(np.nan)
    return found


def spelled(values: Any) -> str:
    """Numbers as text, each as short as keeps its value."""
    return " ".join(map(repr, values))
