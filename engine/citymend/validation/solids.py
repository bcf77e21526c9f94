"""Check a solid: each shell, and then 401 to 403, that its voids lie inside it and apart."""

from collections.abc import Iterator, Sequence

from citymend.model.shape import Solid
from citymend.validation.findings import NOWHERE, Finding
from citymend.validation.interior_connectivity import connectivity_errors
from citymend.validation.limits import Limits
from citymend.validation.overlap import CutSurface, cut_pair, nearby_pairs, overlap_of, surface_of
from citymend.validation.polygon_mesh import PolygonMesh
from citymend.validation.shells import check_shell


def check_solid(
    solid: Solid, first: int, limits: Limits
) -> tuple[list[PolygonMesh], list[Finding]]:
    """Check each shell and, if all are valid, how they lie to each other."""
    meshes, findings = [], []
    for number, shell in enumerate(solid or ((),)):
        if not shell:
            findings.append(Finding(902, "A shell has no polygons.", NOWHERE))
            continue
        mesh, found = check_shell(shell, first, limits, closed=True, void=number > 0)
        meshes.append(mesh)
        findings += found
        first += len(shell)
    if len(meshes) > 1 and not findings:
        findings += _voids_against_exterior(meshes)
        findings += _voids_against_each_other(meshes[1:])
        if not findings:
            findings += connectivity_errors(surface_of(meshes))
    return meshes, findings


def _duplicate(ours: CutSurface, theirs: CutSurface, polygons: list[int]) -> Iterator[Finding]:
    if ours.coincides() and theirs.coincides():
        yield Finding(402, "Two shells are the same.", ours.largest(ours.aligned), polygons)


def _voids_against_exterior(meshes: Sequence[PolygonMesh]) -> Iterator[Finding]:
    exterior = surface_of(meshes[:1])
    for mesh in meshes[1:]:
        void = surface_of([mesh]).inverted()
        ours, theirs = cut_pair(void, exterior)
        yield from _duplicate(ours, theirs, [*meshes[0].indices, *mesh.indices])
        crossed = theirs.overlapping | theirs.facing
        if not (ours.overlapping.any() or crossed.any()):
            message = "A void lies outside the solid."
            yield Finding(403, message, ours.largest(ours.outside), mesh.indices)
        elif crossed.any():
            flush = not ours.outside.any()
            how = "shares a face with" if flush else "breaks through"
            polygons = [*theirs.polygons[crossed].tolist(), *mesh.indices]
            place, path = theirs.largest(crossed), theirs.outline(crossed)
            yield Finding(401, f"A void {how} the outer shell.", place, polygons, path=path)


def _voids_against_each_other(meshes: Sequence[PolygonMesh]) -> Iterator[Finding]:
    voids = [surface_of([mesh]).inverted() for mesh in meshes]
    for i, j in nearby_pairs(voids, 0.0):
        ours, theirs = cut_pair(voids[i], voids[j])
        polygons = [*meshes[i].indices, *meshes[j].indices]
        yield from _duplicate(ours, theirs, polygons)
        if overlap := overlap_of(ours, theirs):
            yield overlap.finding(401, "Two voids overlap", polygons)
        elif ours.facing.any():
            place, path = ours.largest(ours.facing), ours.outline(ours.facing)
            yield Finding(401, "Two voids share a face.", place, polygons, path=path)
