"""Warning 803, and the strict 102: distinct vertices that another validator might merge."""

import math
from collections.abc import Iterator

from citymend.geometry.welding import weld
from citymend.validation.findings import Finding, length_text
from citymend.validation.polygon_mesh import PolygonMesh


def close_vertices(mesh: PolygonMesh, spacing: float, code: int, message: str) -> Iterator[Finding]:
    """A finding for each two vertices within `spacing`. `{}` in `message` stands for the gap."""
    nearest = mesh.corners[weld(mesh.points, spacing)]
    crowded = (nearest != mesh.corners).nonzero()[0].tolist()
    for a, b in sorted({(mesh.corners[corner], nearest[corner]) for corner in crowded}):
        ends = mesh.vertices[[a, b]].tolist()
        gap = math.dist(*ends)
        polygons = (mesh.owners[(mesh.corners == a) | (mesh.corners == b)] + mesh.first).tolist()
        yield Finding(code, message.format(length_text(gap)), ends[0], polygons, gap, "m", ends)
