"""Constrained tetrahedralization of a unit's convex hull (Zhao et al. 2018, section 3.1)."""

from dataclasses import dataclass

import numpy as np

from citymend.geometry.grouping import distinct_rows, filled
from citymend.geometry.jit import jit, lean
from citymend.geometry.measures import centroids, normals_and_areas
from citymend.geometry.planes import fit_plane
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

_FACE_CORNERS = ((1, 2, 3), (0, 3, 2), (0, 1, 3), (0, 2, 1))  # opposite each, outward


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
    triangles, face_cells, tetrahedron_faces, found = _faces(tetrahedra, pieces.triangles)
    normals, starts = normals_and_areas(vertices, triangles)[0], np.arange(0, triangles.size + 1, 3)
    cells = CellComplex(vertices, triangles.ravel(), starts, normals, face_cells)
    kinds, sources, facing, closes, is_sheet, anchored = _on_faces(
        guides, prepared.sources_of(pieces), triangles, found
    )
    if not guided:
        closes = _in_caps(vertices, triangles, prepared.caps) & (kinds == FREE)
        kinds[closes] = CAP

    scene = scene_of(pieces.vertices, pieces.triangles.compress(given, axis=0))
    faces, in_scene, same = anchored.T.copy()
    centres = centroids(vertices, triangles.take(faces, axis=0))
    anchors = Anchors(faces, in_scene, scene.areas.take(in_scene), centres, same > 0)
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
        is_sheet,
    )


def _tetrahedra(pieces: Decomposition, frame: Frame) -> tuple[Floats, Ints]:
    _, normal, deviation = fit_plane(pieces.vertices)
    if deviation < FLAT_HOLE and np.ptp(pieces.vertices @ normal) < FLAT_HOLE:
        raise Refusal("it is flat: its polygons lie in one plane and enclose nothing")
    try:
        vertices, tetrahedra = tetrahedralize(pieces.vertices, pieces.triangles)
    except TetGenRefusal as error:
        raise Refusal(f"TetGen would not take its triangles: {error}") from error
    if len(added := vertices[len(pieces.vertices) :]):
        added[:] = frame.snap(added)
    return vertices, tetrahedra


@jit
def _faces(tetrahedra: Ints, pieces: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """The faces of (c, 4) tetrahedra, and where (m, 3) triangles lie among them.

    Returns:
        The (f, 3) faces, with `CellComplex.face_cells`; (c, 4) the face opposite each corner; and
        (m,) the face of each triangle, or -1: TetGen splits one now and then.
    """
    sides = 4 * len(tetrahedra)
    keys = np.empty((sides + len(pieces), 3), np.int64)
    for i in range(len(keys)):
        a, b, c = _side(tetrahedra, i) if i < sides else _corners(pieces, i - sides)
        low, high = min(a, b, c), max(a, b, c)
        keys[i, 0], keys[i, 1], keys[i, 2] = low, a + b + c - low - high, high
    firsts, which = distinct_rows(keys)
    faces, cells = np.empty((len(firsts), 3), np.int64), np.empty((len(firsts), 2), np.int64)
    numbers, count = filled(len(firsts), -1), 0
    for key in range(len(firsts)):
        if firsts[key] < sides:
            faces[count, 0], faces[count, 1], faces[count, 2] = _side(tetrahedra, firsts[key])
            cells[count, 0], cells[count, 1] = firsts[key] // 4, BEYOND
            numbers[key], count = count, count + 1
    opposite, found = np.empty((len(tetrahedra), 4), np.int64), np.empty(len(pieces), np.int64)
    for i in range(sides):
        opposite[i // 4, i % 4] = numbers[which[i]]
        if firsts[which[i]] != i:
            cells[numbers[which[i]], 1] = i // 4
    for t in range(len(pieces)):
        found[t] = numbers[which[sides + t]]
    return faces[:count], cells[:count], opposite, found


@lean
def _side(tetrahedra: Ints, side: int) -> tuple[int, int, int]:
    """Side 4t + k: the face opposite corner k of tetrahedron t, looking out of it."""
    t, (i, j, k) = side // 4, _FACE_CORNERS[side % 4]
    return tetrahedra[t, i], tetrahedra[t, j], tetrahedra[t, k]


@lean
def _corners(triangles: Ints, t: int) -> tuple[int, int, int]:
    return triangles[t, 0], triangles[t, 1], triangles[t, 2]


@jit
def _on_faces(
    guides: Guided, given: Ints, faces: Ints, found: Ints
) -> tuple[Ints, Ints, Ints, Bools, Bools, Ints]:
    """Carry what is known of the triangles over to the (m,) faces where they are `found`.

    Args:
        given: (m, 2) the input polygons at the front and the back of each triangle, or -1.

    Returns:
        A partition's `face_kinds`, `sources`, `facing`, `closes` and `is_sheet`; and (k, 3) the
        `faces`, `triangles` and `aligned` of its anchors.
    """
    count = len(faces)
    kinds, facing, sources = filled(count, FREE), filled(count, 0), np.empty((count, 2), np.int64)
    closes, is_sheet = np.zeros(count, np.bool_), np.zeros(count, np.bool_)
    for face in range(count):
        sources[face, 0] = sources[face, 1] = -1
    anchors, anchored, inputs = np.empty((len(found), 3), np.int64), 0, 0
    for t in range(len(found)):
        face, is_input = found[t], guides.is_input[t]
        inputs += int(is_input)
        if face < 0:
            continue
        same = int(_winding(guides.pieces.triangles, t) == _winding(faces, face))
        front, back = given[t, 0], given[t, 1]
        kinds[face] = ANCHOR if is_input else CAP if guides.is_cap[t] else EXTRUSION
        closes[face], is_sheet[face] = guides.closes[t], guides.is_sheet[t]
        facing[face] = 2 * same - 1 if front >= 0 and back < 0 else 0
        sources[face, 1 - same], sources[face, same] = front, front if back < 0 else back
        if is_input:
            anchors[anchored, 0], anchors[anchored, 1], anchors[anchored, 2] = (
                face,
                inputs - 1,
                same,
            )
            anchored += 1
    return kinds, sources, facing, closes, is_sheet, anchors[:anchored]


@lean
def _winding(triangles: Ints, t: int) -> int:
    """A number that two triangles of the same vertices share if they look the same way."""
    a, b, c = _corners(triangles, t)
    return int(a < b) + int(b < c) + int(c < a)


def _in_caps(vertices: Floats, faces: Ints, caps: list[Polygon]) -> Bools:
    """(f,) the faces that happen to lie in a cap."""
    points, triangles, _ = triangulate(caps)
    if not len(triangles):
        return np.zeros(len(faces), bool)
    tree = tree_of(points[triangles])
    inside: Bools = nearest(tree, vertices, FLAT_HOLE)[0][faces].min(axis=1) >= 0
    inside[inside] = nearest(tree, centroids(vertices, faces[inside]), FLAT_HOLE)[0] >= 0
    return inside
