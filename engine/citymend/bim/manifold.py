"""The manifoldness test (section 7), and solids that pass it."""

import numpy as np

from citymend.geometry.grouping import parts_of
from citymend.geometry.measures import sides
from citymend.geometry.triangle_soup import volume_of
from citymend.geometry.welding import weld
from citymend.model.arrays import Bools, Floats, Ints
from citymend.pipeline.extract.merge_cells import merged_boundary
from citymend.pipeline.partition.components import components
from citymend.pipeline.partition.kinetic.kinetic_complex import KineticComplex

OPEN, PINCHED, MISORIENTED, INSIDE_OUT = 302, 303, 307, 405  # val3dity's numbers
_WELD = 1e-6  # metres within which two vertices of a solid are one, as only rounding parts them
_MIN_FEATURE = 2e-4  # metres: a rebuilt solid keeps features well below the default snap


def manifold_error(corners: Floats) -> tuple[int, Floats] | None:
    """The first way in which (m, 3, 3) triangles fail to bound a solid, and a place where."""
    points = np.ascontiguousarray(corners.reshape(-1, 3))
    triangles = weld(points, _WELD).reshape(-1, 3)
    triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
    if not len(triangles):
        return OPEN, points[0]
    tails, heads = sides(triangles).T
    keys = np.minimum(tails, heads) * len(points) + np.maximum(tails, heads)
    _, edge, uses = np.unique(keys, return_inverse=True, return_counts=True)
    balance = np.bincount(edge, np.sign(heads - tails))
    for code, bad in ((OPEN, uses == 1), (PINCHED, uses > 2), (MISORIENTED, balance != 0)):
        if bad.any():
            at = int(bad[edge].argmax())
            return code, (points[tails[at]] + points[heads[at]]) / 2

    twins = np.argsort(edge, kind="stable").reshape(-1, 2)
    following = twins - twins % 3 + (twins + 1) % 3
    fans = parts_of(len(tails), np.column_stack([twins.ravel(), following[:, ::-1].ravel()]))
    fans_at = np.bincount(tails[np.unique(fans, return_index=True)[1]])
    if fans_at.max() > 1:
        return PINCHED, points[fans_at.argmax()]
    return (INSIDE_OUT, points.mean(axis=0)) if volume_of(corners) <= 0 else None


def manifold_solids(partition: KineticComplex, pairs: Ints, kept: Bools) -> tuple[Floats, ...]:
    """Turn some cells into manifold solids of one shell each, as (m, 3, 3) triangles.

    Cells that touch themselves along an edge, or that surround a void, are parted there into
    solids that share faces, so no volume is added or lost.
    """
    solids, pending = [], components(kept, pairs)
    while pending:
        cells = pending.pop()
        mask = np.zeros(len(partition), bool)
        mask[cells] = True
        vertices, triangles = merged_boundary(partition, mask, _MIN_FEATURE)
        if not len(triangles):
            continue
        shells = parts_of(len(vertices), np.vstack([triangles[:, :2], triangles[:, 1:]]))
        found = manifold_error(vertices[triangles])
        if not found and not shells.any():
            solids.append(vertices[triangles])
        elif len(cells) > 1:
            place = found[1] if found else vertices[shells != shells[vertices[:, 0].argmin()]][0]
            behind = _split_side(partition, mask, place)
            pending += components(mask & behind, pairs) + components(mask & ~behind, pairs)
    return tuple(sorted(solids, key=volume_of, reverse=True))


def _split_side(partition: KineticComplex, mask: Bools, place: Floats) -> Bools:
    """The cells on one side of a plane near `place` that parts those in `mask` by least area."""
    planes = np.unique(partition.face_planes[partition.boundary(mask)[0]])
    gaps = np.abs(partition.equations[planes] @ np.append(place, 1))
    inner = partition.sides(mask).all(axis=1)
    best, least = np.arange(len(mask)) == mask.argmax(), (np.inf, np.inf)
    for plane, gap in zip(planes, gaps, strict=True):
        behind = partition.centres @ partition.equations[plane, :3] < -partition.equations[plane, 3]
        parted = behind[partition.face_cells[inner]]
        area = partition.areas[inner][parted[:, 0] != parted[:, 1]].sum()
        if area > 0 and (max(gap, 2 * _MIN_FEATURE), area) < least:
            best, least = behind, (max(gap, 2 * _MIN_FEATURE), area)
    return best
