"""From a unit to the workpiece: decomposition, guide faces, tetrahedra and evidence."""

from collections.abc import Sequence

import numpy as np

from citymend.geometry.measures import normals_and_areas
from citymend.geometry.rays import nearest, tree_of
from citymend.geometry.tetrahedra import TetGenRefusal, tetrahedralize
from citymend.geometry.triangulation import triangulate
from citymend.model import labels
from citymend.model.arrays import Bools, Floats, Ints
from citymend.model.edits import NO_EDITS, Edits
from citymend.model.frame import Frame
from citymend.model.options import DEFAULTS, Options
from citymend.model.shape import Polygon
from citymend.model.unit import Unit
from citymend.pipeline.label.carving.workpiece import Workpiece
from citymend.pipeline.label.visibility import ANCHOR, CURTAIN, FREE, LID, weigh
from citymend.pipeline.partition.cell_complex import Mesh, mesh_of
from citymend.pipeline.prepare.caps import FLAT, flat_loops, lids, open_edges, outside_loops
from citymend.pipeline.prepare.covering import crossed_covers, with_covers
from citymend.pipeline.prepare.decompose import Decomposition, decompose
from citymend.pipeline.prepare.edits import edited_polygons, tiers_of
from citymend.pipeline.prepare.extrusions import curtains
from citymend.pipeline.prepare.scene import Scene, scene_of
from citymend.pipeline.refusal import Refusal

EXACT = 2e-6  # metres: the tolerance with geometrical constraint II off
DOUBT = 0.5


def prepare(
    unit: Unit,
    options: Options = DEFAULTS,
    edits: Edits = NO_EDITS,
    *,
    guides: bool = True,
    trust_lids: bool = True,
    doubt: float = DOUBT,
) -> Workpiece:
    """Tetrahedralize a unit's convex hull. It calls Triangle and TetGen: run it in a worker.

    Args:
        guides: whether lids and curtains become faces of the tetrahedra.
        trust_lids: whether a lid counts as a roof or a floor in the evidence.
        doubt: how clear evidence must be; see `evidence.weigh`.

    Raises:
        Refusal: if the polygons span no space, or TetGen will not take them.
    """
    ours = options.preset != "paper"
    tolerance = EXACT if "g2" in options.disabled else options.weld
    polygons = edited_polygons(unit, edits, tolerance)
    tiers = tiers_of(polygons, unit)
    pieces = decompose(polygons, unit.frame, tolerance, tiers)
    if not len(pieces.triangles):
        raise Refusal("its polygons have no area")
    actions = pieces.actions()

    edges = open_edges(pieces.triangles)
    loops = flat_loops(pieces, edges)
    covers = lids(pieces.vertices, loops)
    hangings = []
    if ours and guides and len(edges):
        rest = outside_loops(edges, loops)
        hangings = curtains(pieces.vertices, rest, unit.frame, max(tolerance, options.weld))
        pieces = with_covers(pieces, polygons, covers + hangings, unit.frame, tolerance, tiers)
    kind_of = np.repeat([ANCHOR, LID, CURTAIN], [len(polygons), len(covers), len(hangings)])
    kind_of[crossed_covers(pieces, len(polygons))] = CURTAIN

    mesh = _mesh(pieces, unit.frame)
    kinds, facing, sources = _classify(mesh, pieces, polygons, kind_of)
    if not (ours and guides):
        kinds[_in_lids(mesh, covers) & (kinds == FREE)] = LID
    evidence: Ints = np.zeros(len(mesh.tetrahedra), np.int64)
    if ours:
        scene, lidded = _scenes(mesh, kinds, pieces, polygons)
        evidence, facing = weigh(mesh, kinds, facing, scene, lidded if trust_lids else scene, doubt)
    return Workpiece(
        mesh,
        unit.frame,
        kinds == ANCHOR,
        kinds == LID,
        facing,
        sources,
        evidence,
        tolerance,
        actions,
    )


def _mesh(pieces: Decomposition, frame: Frame) -> Mesh:
    offsets = pieces.vertices - pieces.vertices.mean(axis=0)
    if np.ptp(offsets @ np.linalg.eigh(offsets.T @ offsets)[1][:, 0]) < FLAT:
        raise Refusal("it is flat: its polygons lie in one plane and enclose nothing")
    try:
        vertices, tetrahedra = tetrahedralize(pieces.vertices, pieces.triangles)
    except TetGenRefusal as error:
        raise Refusal(f"TetGen would not take its triangles: {error}") from error
    if len(added := vertices[len(pieces.vertices) :]):
        added[:] = frame.snap(added)
    return mesh_of(vertices, tetrahedra)


def _classify(
    mesh: Mesh, pieces: Decomposition, polygons: Sequence[Polygon], kind_of: Ints
) -> tuple[Ints, Ints, Ints]:
    """Each face's kind, and its `Workpiece.facing` and `Workpiece.sources`."""
    found = mesh.find(pieces.triangles)
    triangles, owners, found = (a[found >= 0] for a in (pieces.triangles, pieces.polygons, found))
    kinds = np.full(len(mesh.faces), FREE)
    kinds[found] = kind_of[owners[:, 0]]

    # Both list the same three vertices, so they are wound alike if the order is a rotation.
    same = _rises(triangles) == _rises(mesh.faces[found])
    source_of = np.full(len(kind_of) + 1, -1)
    source_of[: len(polygons)] = [-1 if p.source is None else p.source for p in polygons]
    front, back = source_of[owners].T
    facing, sources = np.zeros(len(kinds), np.int64), np.full((len(kinds), 2), -1)
    facing[found] = np.where(same, 1, -1) * ((front >= 0) & (back < 0))
    back = np.where(back < 0, front, back)
    sources[found, 0], sources[found, 1] = np.where(same, front, back), np.where(same, back, front)
    return kinds, facing, sources


def _rises(triangles: Ints) -> Ints:
    return (triangles < triangles[:, [1, 2, 0]]).sum(axis=1)


def _in_lids(mesh: Mesh, covers: list[Polygon]) -> Bools:
    """The faces that happen to lie in a lid."""
    points, triangles, _ = triangulate(covers)
    if not len(triangles):
        return np.zeros(len(mesh.faces), bool)
    tree = tree_of(points[triangles])
    inside: Bools = nearest(tree, mesh.vertices, FLAT)[0][mesh.faces].min(axis=1) >= 0
    centres: Floats = mesh.vertices[mesh.faces[inside]].mean(axis=1)
    inside[inside] = nearest(tree, centres, FLAT)[0] >= 0
    return inside


def _scenes(
    mesh: Mesh, kinds: Ints, pieces: Decomposition, polygons: Sequence[Polygon]
) -> tuple[Scene, Scene]:
    """The decomposed input, and the same with the lids that are not upright."""
    owners = pieces.polygons[:, 0]
    given = owners < len(polygons)
    names = [polygons[owner].label for owner in owners[given].tolist()]
    scene = scene_of(pieces.vertices, pieces.triangles[given], names)
    covers = mesh.faces[kinds == LID]
    covers = covers[np.abs(normals_and_areas(mesh.vertices, covers)[0][:, 2]) > 0.05]
    if not len(covers):
        return scene, scene
    triangles = np.vstack([pieces.triangles[given], covers])
    return scene, scene_of(mesh.vertices, triangles, names + [labels.GROUND] * len(covers))
