"""The checks of polygons and shells, in the order in which they depend on each other."""

from collections.abc import Sequence

from citymend.model.shape import Polygon
from citymend.validation.crossings import crossing_errors
from citymend.validation.findings import Finding
from citymend.validation.holes import hole_errors
from citymend.validation.joints import joints_of
from citymend.validation.limits import Limits
from citymend.validation.mesh import Mesh, mesh_of
from citymend.validation.planarity import bend_errors, fold_errors
from citymend.validation.rings import close_rings, ring_errors
from citymend.validation.ties import add_tied_triangles
from citymend.validation.topology import topology_errors


def check_polygons(
    polygons: Sequence[Polygon], first: int, limits: Limits
) -> tuple[Mesh, list[Finding]]:
    """Check each polygon on its own. `first` is the first one's index in its shape."""
    polygons, findings = close_rings(polygons, first, limits.snap)
    mesh = mesh_of(polygons, first, limits.snap)
    findings += ring_errors(mesh, limits)
    findings += hole_errors(mesh)
    findings += bend_errors(mesh, limits)
    if limits.blur:
        add_tied_triangles(mesh, limits.blur)
    findings += fold_errors(mesh, limits)
    return mesh, findings


def check_shell(
    polygons: Sequence[Polygon], first: int, limits: Limits, *, closed: bool, void: bool = False
) -> tuple[Mesh, list[Finding]]:
    """Check one or more polygons as a composite surface or, if `closed`, as a shell.

    An invalid polygon still joins its neighbours, so a hole elsewhere is found. It is only left
    out of the search for intersections.
    """
    mesh, findings = check_polygons(polygons, first, limits)
    joints = joints_of(mesh)
    joining = list(topology_errors(mesh, joints, closed))
    exact = not joining or limits.blur > 0.0
    crossings = list(crossing_errors(mesh, joints.open, limits, exact))
    findings += joining + crossings
    if closed and not joining and not crossings:
        volume = float(mesh.volumes.sum())
        if volume > 0.0 if void else volume < 0.0:
            findings.append(_inside_out(mesh, void))
    return mesh, findings


def _inside_out(mesh: Mesh, void: bool) -> Finding:
    """CS-FACEOUT: polygons face away from the solid's material."""
    message = "The void's polygons face into the solid." if void else "All polygons face inward."
    return Finding(405, message, mesh.place_on(int(mesh.areas.argmax())), mesh.indices)
