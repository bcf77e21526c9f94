"""The check that certifies a repair.

It is the ordinary validation with margins, so that a solid that passes is valid for any validator
with the same tolerances, however that one rounds coordinates and breaks ties.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from citymend.geometry.broad_phase import possible_pairs
from citymend.geometry.proximity import near_pairs
from citymend.geometry.welding import weld
from citymend.model.fault import Fault
from citymend.model.frame import Frame
from citymend.model.shape import Polygon, Shape
from citymend.model.tolerances import MIN_SPACING, Tolerances
from citymend.validation.composites import composite_errors
from citymend.validation.coordinates import coordinate_errors
from citymend.validation.findings import Finding, faults_of
from citymend.validation.limits import NOISE, Limits, limits_of
from citymend.validation.overlap import surface_of
from citymend.validation.polygon_mesh import PolygonMesh
from citymend.validation.shells import check_polygons
from citymend.validation.solids import check_solid
from citymend.validation.vertex_spacing import close_vertices

_ROUNDING = 1.5e-7  # metres that a vertex moves if it is rounded to seven decimals, and some more
_CLEARANCE = 1e-6  # metres between features; well over what rounding both of them can close
_SHARE = 0.99  # of each tolerance; covers another validator's map scale and plane fitting


def strict_errors(shape: Shape, frame: Frame, tolerances: Tolerances) -> tuple[Fault, ...]:
    """List why the solids of a shape cannot be certified. A fault names all polygons involved.

    Beyond validity: the vertices of a shell are identical or `MIN_SPACING` apart; nothing comes
    within a micrometre of touching; polygons are flat under every Delaunay triangulation; and
    different shells meet at most in vertices and edges that both have. Surfaces beside the
    solids are not checked.
    """
    findings = coordinate_errors(shape)
    if findings:
        return faults_of(findings, frame)
    limits, first, solids = _limits(tolerances), 0, []
    for solid in shape.as_solids():
        meshes, found = check_solid(solid, first, limits)
        if tolerances.contact and not found:  # a test of its own, beside the exact one
            _, found = check_solid(solid, first, limits_of(tolerances))
        findings += found
        for mesh in meshes:
            findings += _crowded_vertices(mesh, tolerances)
        solids.append(meshes)
        first += sum(map(len, solid))
    if not findings and sum(map(len, solids)) > 1:
        findings += _touching_shells(solids)
        if not findings and len(solids) > 1:
            surfaces = [surface_of(meshes) for meshes in solids]
            findings += composite_errors(surfaces, tolerances.snap, connected=False)
    return faults_of(findings, frame)


def strict_polygon_errors(
    polygons: Sequence[Polygon], frame: Frame, tolerances: Tolerances
) -> tuple[Fault, ...]:
    """As `strict_errors`, for polygons that stand on their own, such as sheets beside a solid."""
    if not polygons:
        return ()
    findings = coordinate_errors(Shape(surfaces=tuple(polygons)))
    if not findings:
        mesh, findings = check_polygons(polygons, 0, _limits(tolerances))
        findings += _crowded_vertices(mesh, tolerances)
    return faults_of(findings, frame)


def _limits(tolerances: Tolerances) -> Limits:
    normals = tolerances.normals * (_SHARE if tolerances.normals < 180.0 else 1.0)
    planarity = max(tolerances.planarity * _SHARE - _ROUNDING, NOISE)
    return Limits(NOISE, planarity, normals, 0.0, tolerances.touching_rings, _CLEARANCE, _ROUNDING)


def _crowded_vertices(mesh: PolygonMesh, tolerances: Tolerances) -> Iterator[Finding]:
    spacing = max(MIN_SPACING, tolerances.snap + MIN_SPACING / 2)
    return close_vertices(mesh, spacing - _CLEARANCE, 102, "Two vertices are only {} apart.")


def _touching_shells(solids: list[list[PolygonMesh]]) -> Iterator[Finding]:
    shells = [mesh for meshes in solids for mesh in meshes]
    solid_of = [number for number, meshes in enumerate(solids) for _ in meshes]
    surface = surface_of(shells)
    triangles = weld(surface.vertices, 0.0)[surface.triangles]
    groups = np.repeat(np.arange(len(shells)), [len(mesh.triangles) for mesh in shells])
    pairs = possible_pairs(surface.vertices, triangles, groups, _CLEARANCE)
    pairs, places = near_pairs(
        surface.vertices, triangles, np.zeros_like(groups), pairs, _CLEARANCE
    )
    seen = set()
    for (s, t), place in zip(pairs.tolist(), places.tolist(), strict=True):
        polygons = int(surface.polygons[s]), int(surface.polygons[t])
        if polygons not in seen:
            seen.add(polygons)
            if solid_of[groups[s]] == solid_of[groups[t]]:
                yield Finding(401, "Two shells of the solid touch or cross.", place, polygons)
            else:
                yield Finding(501, "Two solids touch or cross.", place, polygons)
