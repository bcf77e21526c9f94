"""The boundary of the cells that a labeller left inside, as triangles."""

import numpy as np
import shapely

from citymend.geometry.triangulation import triangulate
from citymend.model.arrays import Bools, Floats, Ints
from citymend.model.shape import Polygon
from citymend.model.surface import Surface
from citymend.pipeline.extract.merge_cells import merged_boundary
from citymend.pipeline.label.labelling import Labelling
from citymend.pipeline.parameters import SHEET_GRID
from citymend.pipeline.partition.kinetic.partition import KineticPartition
from citymend.pipeline.partition.partition import CAP


def boundary_of(labelling: Labelling) -> Surface:
    """The faces between inside and outside, and the input that has outside on both its sides."""
    partition, inside = labelling.partition, labelling.inside
    cells = partition.cells
    faces, turned = cells.boundary(inside)
    behind, in_front = cells.sides(inside).T
    is_sheet = ~(behind | in_front) & (partition.face_sources >= 0)
    if isinstance(partition, KineticPartition):  # its faces are many, and are no triangles
        vertices, triangles = merged_boundary(
            partition.cells,
            inside,
            partition.tolerance,
            partition.input_edges,
            partition.frame.snap,
        )
        sources = np.full(len(triangles), -1)
        points, sheets, sheet_sources = _merged_sheets(partition, is_sheet)
        vertices, sheets = np.vstack([vertices, points]), sheets + len(vertices)
        reach = partition.tolerance + 2 * partition.coplanarity
    else:
        vertices, every = cells.vertices, cells.corners.reshape(-1, 3)
        triangles = every.take(faces, axis=0)
        triangles = np.where(turned[:, None], triangles[:, ::-1], triangles)
        sources = partition.sources[faces, turned.astype(int)]
        sheets, sheet_sources = every.compress(is_sheet, axis=0), partition.face_sources[is_sheet]
        reach = partition.tolerance
    return Surface(
        vertices,
        triangles,
        sources,
        sheets,
        sheet_sources,
        (*partition.actions, labelling.summary()),
        labelling.notes,
        capped=bool((partition.is_anchor | (partition.face_kinds == CAP))[faces].all()),
        reach=reach,
    )


def _merged_sheets(partition: KineticPartition, is_sheet: Bools) -> tuple[Floats, Ints, Ints]:
    """The input on some faces as (n, 3) points, (k, 3) triangles and each one's input polygon."""
    cells, anchors = partition.cells, partition.anchors
    loose = np.flatnonzero(is_sheet[anchors.faces] & (partition.anchor_sources >= 0))
    keys = np.column_stack([partition.anchor_sources, cells.face_planes[anchors.faces]])[loose]
    width = max(partition.tolerance, 2 * partition.coplanarity)
    polygons, owners = [], []
    for key in np.unique(keys, axis=0):
        owner, plane = key.tolist()
        shapes = partition.anchor_shapes[loose[(keys == key).all(axis=1)]]
        whole = shapely.union_all(shapes, grid_size=SHEET_GRID).buffer(
            10 * SHEET_GRID, join_style="mitre"
        )
        for part in shapely.get_parts(whole.simplify(100 * SHEET_GRID)):
            if part.area > width * part.length / 2:
                rings = (np.array(ring.coords)[:-1] for ring in shapely.get_rings(part))
                polygons.append(Polygon(tuple(map(cells.supports[plane].lift, rings))))
                owners.append(owner)
    points, triangles, which = triangulate(polygons)
    return points, triangles, np.array(owners, np.int64)[which]
