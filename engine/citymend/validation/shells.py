"""Run the checks of polygons and shells in the order of their dependencies, and check 405."""

from collections.abc import Sequence

from citymend.model.shape import Polygon
from citymend.validation.adjacency import adjacency_of
from citymend.validation.cocircular import add_cocircular_triangles
from citymend.validation.findings import Finding
from citymend.validation.inner_rings import inner_ring_errors
from citymend.validation.limits import Limits
from citymend.validation.manifoldness import manifoldness_errors
from citymend.validation.planarity import fold_errors, planarity_errors
from citymend.validation.polygon_mesh import PolygonMesh, mesh_of
from citymend.validation.rings import close_rings, ring_errors
from citymend.validation.self_intersection import self_intersection_errors


def check_polygons(
    polygons: Sequence[Polygon], first: int, limits: Limits
) -> tuple[PolygonMesh, list[Finding]]:
    """Check each polygon on its own. `first` is the first one's index in its shape."""
    polygons, findings = close_rings(polygons, first, limits.snap)
    mesh = mesh_of(polygons, first, limits.snap)
    findings += ring_errors(mesh, limits)
    findings += inner_ring_errors(mesh, limits)
    findings += planarity_errors(mesh, limits)
    if limits.rounding:
        add_cocircular_triangles(mesh, limits.rounding)
    findings += fold_errors(mesh, limits)
    return mesh, findings


def check_shell(
    polygons: Sequence[Polygon], first: int, limits: Limits, *, closed: bool, void: bool = False
) -> tuple[PolygonMesh, list[Finding]]:
    """Check one or more polygons as a composite surface or, if `closed`, as a shell.

    An invalid polygon still joins its neighbours, so a hole elsewhere is found. It is only left
    out of the search for intersections.
    """
    mesh, findings = check_polygons(polygons, first, limits)
    adjacency = adjacency_of(mesh)
    manifoldness = list(manifoldness_errors(mesh, adjacency, closed))
    exact = not manifoldness or limits.rounding > 0.0
    intersections = list(self_intersection_errors(mesh, adjacency.open, limits, exact))
    findings += manifoldness + intersections
    if closed and not manifoldness and not intersections:
        volume = float(mesh.volumes.sum())
        if volume > 0.0 if void else volume < 0.0:
            findings.append(_inside_out(mesh, void))
    return mesh, findings


def _inside_out(mesh: PolygonMesh, void: bool) -> Finding:
    """CS-FACEOUT: polygons face away from the solid's material."""
    message = "The void's polygons face into the solid." if void else "All polygons face inward."
    return Finding(405, message, mesh.place_on(int(mesh.areas.argmax())), mesh.indices)
