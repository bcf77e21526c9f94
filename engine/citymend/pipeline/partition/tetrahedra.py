"""Constrained tetrahedralization of a unit's convex hull (Zhao et al. 2018, section 3.1)."""

from dataclasses import dataclass

import numpy as np

from citymend.geometry.grouping import distinct_rows
from citymend.geometry.measures import centroids, normals_and_areas
from citymend.geometry.rays import nearest, tree_of
from citymend.geometry.tetrahedra import TetGenRefusal, tetrahedralize
from citymend.geometry.triangulation import triangulate
from citymend.model.arrays import Bools, Floats, Ints
from citymend.model.frame import Frame
from citymend.model.shape import Polygon
from citymend.pipeline.parameters import FLAT_HOLE
from citymend.pipeline.partition.cell_complex import BEYOND, CellComplex
from citymend.pipeline.partition.partition import ANCHOR, CAP, EXTRUSION, FREE, Anchors, Partition
from citymend.pipeline.prepare.decompose import Decomposition
from citymend.pipeline.prepare.guides import Guided, with_guides
from citymend.pipeline.prepare.prepare import Prepared
from citymend.pipeline.prepare.scene import scene_of
from citymend.pipeline.refusal import Refusal

_FACE_CORNERS = np.array([[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]])  # opposite each, outward


@dataclass(frozen=True, eq=False)
class Tetrahedralization(Partition):
    """A partition into tetrahedra, in which each input triangle is a whole face.

    Attributes:
        tetrahedra: (c, 4) vertex numbers, positively oriented.
        tetrahedron_faces: (c, 4) the face opposite each corner.
        facing: (f,) 1 where an input triangle looks the way that its face does, -1 where it looks
            the other way, and 0 where there is none or the input has it both ways.
        closes: (f,) whether the face is part of a cap or an extrusion that closes a hole.
        is_sheet: (f,) whether the face is input that bounds nothing, such as a roof overhang.
    """

    tetrahedra: Ints
    tetrahedron_faces: Ints
    facing: Ints
    closes: Bools
    is_sheet: Bools

    @property
    def triangles(self) -> Ints:
        """(f, 3) the faces."""
        return self.cells.corners.reshape(-1, 3)


def tetrahedral_partition(prepared: Prepared, *, guided: bool = True) -> Tetrahedralization:
    """Fill the convex hull with tetrahedra that have the input among their faces. In a worker.

    Args:
        guided: whether caps and extrusions become faces too, the input's orientation is mended,
            and its sheets are marked. The 2018 paper has none of that.

    Raises:
        Refusal: if the polygons span no space, or TetGen will not take them.
    """
    guides = with_guides(prepared) if guided else Guided.plain(prepared)
    pieces, given = guides.pieces, guides.is_input
    vertices, tetrahedra = _tetrahedra(pieces, prepared.frame)
    cells, tetrahedron_faces = _cell_complex(vertices, tetrahedra)
    triangles = cells.corners.reshape(-1, 3)

    found = _find(triangles, pieces.triangles)
    kept = (found >= 0).nonzero()[0]  # TetGen splits a triangle now and then
    faces, same = found[kept], _winding(pieces.triangles[kept]) == _winding(triangles[found[kept]])

    def per_face(values: np.ndarray, default: object) -> np.ndarray:
        result = np.full((len(triangles), *values.shape[1:]), default, values.dtype)
        result[faces] = values
        return result

    kinds = per_face(np.select([given, guides.is_cap], [ANCHOR, CAP], EXTRUSION)[kept], FREE)
    closes = per_face(guides.closes[kept], False)
    if not guided:
        closes = _in_caps(vertices, triangles, prepared.caps) & (kinds == FREE)
        kinds[closes] = CAP
    front, back = prepared.sources_of(pieces)[kept].T
    facing = per_face(np.where(same, 1, -1) * ((front >= 0) & (back < 0)), 0)
    both = np.column_stack([front, np.where(back < 0, front, back)])
    sources = per_face(np.where(same[:, None], both, both[:, ::-1]), -1)

    scene = scene_of(pieces.vertices, pieces.triangles[given])
    on_input = given[kept]
    in_scene = (given.cumsum() - 1)[kept[on_input]]
    centres = centroids(vertices, triangles[faces[on_input]])
    anchors = Anchors(faces[on_input], in_scene, scene.areas[in_scene], centres, same[on_input])
    return Tetrahedralization(
        cells,
        prepared.frame,
        kinds,
        sources,
        anchors,
        scene,
        prepared.original.in_void(centroids(vertices, tetrahedra)),
        prepared.reach,
        prepared.actions,
        tetrahedra,
        tetrahedron_faces,
        facing,
        closes,
        per_face(guides.is_sheet[kept], False),
    )


def _tetrahedra(pieces: Decomposition, frame: Frame) -> tuple[Floats, Ints]:
    offsets = pieces.vertices - pieces.vertices.mean(axis=0)
    if np.ptp(offsets @ np.linalg.eigh(offsets.T @ offsets)[1][:, 0]) < FLAT_HOLE:
        raise Refusal("it is flat: its polygons lie in one plane and enclose nothing")
    try:
        vertices, tetrahedra = tetrahedralize(pieces.vertices, pieces.triangles)
    except TetGenRefusal as error:
        raise Refusal(f"TetGen would not take its triangles: {error}") from error
    if len(added := vertices[len(pieces.vertices) :]):
        added[:] = frame.snap(added)
    return vertices, tetrahedra


def _cell_complex(vertices: Floats, tetrahedra: Ints) -> tuple[CellComplex, Ints]:
    """The complex of (c, 4) tetrahedra, and (c, 4) the face opposite each corner."""
    every = tetrahedra.take(_FACE_CORNERS, axis=1).reshape(-1, 3)
    first, which = distinct_rows(np.sort(every, axis=1))
    face_cells, numbers = np.full((len(first), 2), BEYOND), np.arange(len(every))
    face_cells.put(2 * which + (first[which] != numbers), numbers // 4)
    faces = every.take(first, axis=0)
    normals, starts = normals_and_areas(vertices, faces)[0], np.arange(0, faces.size + 1, 3)
    return CellComplex(vertices, faces.ravel(), starts, normals, face_cells), which.reshape(-1, 4)


def _find(faces: Ints, triangles: Ints) -> Ints:
    """The face that has the same vertices as each of (k, 3) triangles, or -1."""
    firsts, which = distinct_rows(np.sort(np.concatenate([faces, triangles]), axis=1))
    found = firsts[which[len(faces) :]]
    return np.where(found < len(faces), found, -1)


def _winding(triangles: Ints) -> Ints:
    """A number that two triangles of the same vertices share if they look the same way."""
    return (triangles < triangles[:, [1, 2, 0]]).sum(axis=1)


def _in_caps(vertices: Floats, faces: Ints, caps: list[Polygon]) -> Bools:
    """(f,) the faces that happen to lie in a cap."""
    points, triangles, _ = triangulate(caps)
    if not len(triangles):
        return np.zeros(len(faces), bool)
    tree = tree_of(points[triangles])
    inside: Bools = nearest(tree, vertices, FLAT_HOLE)[0][faces].min(axis=1) >= 0
    inside[inside] = nearest(tree, centroids(vertices, faces[inside]), FLAT_HOLE)[0] >= 0
    return inside
