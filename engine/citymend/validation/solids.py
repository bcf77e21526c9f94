"""Checks of a solid's shells against each other: 401 to 404."""

from collections.abc import Iterator, Sequence

from citymend.model.shape import Solid
from citymend.validation.bodies import THINNEST, Pieces, body_of, neighbours, overlap_of, pieces_of
from citymend.validation.chambers import chambers
from citymend.validation.findings import Finding
from citymend.validation.limits import Limits
from citymend.validation.mesh import Mesh
from citymend.validation.shells import check_shell


def check_solid(solid: Solid, first: int, limits: Limits) -> tuple[list[Mesh], list[Finding]]:
    """Check each shell and, if all are valid, how they lie to each other."""
    meshes, findings = [], []
    for number, shell in enumerate(solid or ((),)):
        if not shell:
            findings.append(Finding(902, "A shell has no polygons.", (0.0, 0.0, 0.0)))
            continue
        mesh, found = check_shell(shell, first, limits, closed=True, void=number > 0)
        meshes.append(mesh)
        findings += found
        first += len(shell)
    if len(meshes) > 1 and not findings:
        findings += _voids_against_exterior(meshes)
        findings += _voids_against_each_other(meshes[1:])
        if not findings:
            findings += _cut_off_chambers(meshes)
    return meshes, findings


def _duplicate(ours: Pieces, theirs: Pieces, polygons: list[int]) -> Iterator[Finding]:
    if ours.coincide() and theirs.coincide():
        yield Finding(402, "Two shells are the same.", ours.largest(ours.aligned), polygons)


def _voids_against_exterior(meshes: Sequence[Mesh]) -> Iterator[Finding]:
    exterior = body_of(meshes[:1])
    for mesh in meshes[1:]:
        void = body_of([mesh]).inverted()
        ours, theirs = pieces_of(void, exterior, THINNEST), pieces_of(exterior, void, THINNEST)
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


def _voids_against_each_other(meshes: Sequence[Mesh]) -> Iterator[Finding]:
    voids = [body_of([mesh]).inverted() for mesh in meshes]
    for i, j in neighbours(voids, THINNEST):
        ours = pieces_of(voids[i], voids[j], THINNEST)
        theirs = pieces_of(voids[j], voids[i], THINNEST)
        polygons = [*meshes[i].indices, *meshes[j].indices]
        yield from _duplicate(ours, theirs, polygons)
        if overlap := overlap_of(voids[i], ours, voids[j], theirs):
            message = f"Two voids overlap{overlap.extent}."
            yield Finding(401, message, overlap.place, polygons, overlap.depth, "m", overlap.path)
        elif ours.facing.any():
            place, path = ours.largest(ours.facing), ours.outline(ours.facing)
            yield Finding(401, "Two voids share a face.", place, polygons, path=path)


def _cut_off_chambers(meshes: Sequence[Mesh]) -> Iterator[Finding]:
    for volume, place, polygons in chambers(body_of(meshes), THINNEST)[1:]:
        message = f"Voids cut {volume:.3g} m³ off from the rest of the solid."
        yield Finding(404, message, place, polygons, volume, "m³")
