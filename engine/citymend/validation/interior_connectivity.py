"""404: voids that touch do not cut the interior of a solid in pieces."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from citymend.geometry.cutting import ConvexPieces, cut_triangles
from citymend.geometry.grouping import parts_of
from citymend.geometry.noding import split_at_vertices
from citymend.geometry.planes import plane_axes
from citymend.geometry.welding import merge
from citymend.model.arrays import as_point
from citymend.validation.findings import Finding
from citymend.validation.limits import THINNEST
from citymend.validation.overlap import CUT, ClosedSurface

_LEAK = 1e-4  # a surface is open if its area vectors sum to this share of its area, not to zero


def connectivity_errors(solid: ClosedSurface) -> Iterator[Finding]:
    """An error for each connected component of the interior but the largest.

    The shells may touch along lines and at points, but not cross or share faces. They are cut
    along those lines, and the pieces are joined again across the interior. Each joined surface
    with a positive volume then bounds one component.
    """
    mesh = solid.vertices, solid.triangles
    _, _, triangles, centres, normals, areas = pieces = cut_triangles(*mesh, *mesh, CUT * THINNEST)
    surfaces = parts_of(len(areas), _links(pieces))
    volumes = np.bincount(surfaces, ((centres - centres[0]) * normals).sum(axis=1) * areas / 3)
    sizes = np.bincount(surfaces, areas)
    # Where shells miss each other by about the tolerance, scraps that enclose nothing are left.
    leaks = np.linalg.norm([np.bincount(surfaces, areas * axis) for axis in normals.T], axis=0)
    components = np.flatnonzero((volumes > THINNEST * sizes) & (leaks < _LEAK * sizes))
    for surface in components[np.argsort(-volumes[components], kind="stable")[1:]]:
        chosen, volume = surfaces == surface, float(volumes[surface])
        place, polygons = centres[(areas * chosen).argmax()], solid.polygons[triangles[chosen]]
        message = f"Voids cut {volume:.3g} m³ off from the rest of the solid."
        yield Finding(404, message, place.tolist(), polygons.tolist(), volume, "m³")


def _links(pieces: ConvexPieces) -> list[tuple[int, int]]:
    """The pairs of pieces that have a wedge of the interior between them, about a common edge."""
    vertices, corners = merge(pieces.corners, THINNEST, 0)
    following = np.arange(1, len(corners) + 1)
    following[pieces.starts[1:] - 1] = pieces.starts[:-1]
    edges, counts = split_at_vertices(vertices, np.c_[corners, corners[following]], THINNEST)
    owners = np.arange(len(pieces.areas)).repeat(np.diff(pieces.starts)).repeat(counts)
    fans = defaultdict(list)
    for (a, b), piece in zip(edges.tolist(), owners.tolist(), strict=True):
        if a != b:
            fans[min(a, b), max(a, b)].append((piece, a < b))
    links = []
    for (a, b), fan in fans.items():
        if len(fan) > 2:
            along = vertices[b] - vertices[a]
            u, v = plane_axes(as_point(along / np.linalg.norm(along)))
            arms = pieces.centres[[piece for piece, _ in fan]] - vertices[a]
            fan = [fan[i] for i in np.argsort(np.arctan2(arms @ v, arms @ u))]
        # A piece that runs from a to b has the interior just clockwise of it.
        links += [(piece, fan[i - 1][0]) for i, (piece, forward) in enumerate(fan) if forward]
    return links
