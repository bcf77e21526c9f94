"""Validate one unit: the entry to all checks but that of building parts."""

from citymend.model.tolerances import Tolerances
from citymend.model.unit import Unit
from citymend.validation.composites import composite_errors
from citymend.validation.coordinates import coordinate_errors
from citymend.validation.findings import NOWHERE, Finding, faults_of
from citymend.validation.labels import label_warnings
from citymend.validation.limits import NOISE, limits_of
from citymend.validation.overlap import surface_of
from citymend.validation.screening import is_plainly_valid
from citymend.validation.shells import check_polygons, check_shell
from citymend.validation.solids import check_solid
from citymend.validation.verdict import Verdict
from citymend.validation.vertex_spacing import close_vertices

_DEFAULT = Tolerances()
_VALID = Verdict()
_BORDERLINE = "Two vertices are just {} apart, so other tools may or may not merge them."


def validate_unit(
    unit: Unit, tolerances: Tolerances = _DEFAULT, as_declared: bool = False
) -> Verdict:
    """Check a unit against ISO 19107.

    A unit that has no solid is checked as one, unless `as_declared`. The faults of surfaces that
    stand beside a solid are warnings, unless `as_declared`.
    """
    shape, limits = unit.shape, limits_of(tolerances)
    if unit.problem:
        message = f"The geometry could not be read whole: {unit.problem.rstrip('.')}."
        return Verdict(faults_of([Finding(901, message, NOWHERE)], unit.frame))
    if (shape.solids or not as_declared) and is_plainly_valid(
        shape, limits, tolerances.snap + NOISE
    ):
        return _VALID
    if errors := coordinate_errors(shape):
        return Verdict(faults_of(errors, unit.frame))

    warnings: list[Finding] = []
    first, solids = 0, []
    for solid in shape.solids if as_declared else shape.as_solids():
        meshes, found = check_solid(solid, first, limits)
        errors += found
        if solid and solid[0]:
            warnings += label_warnings(solid[0], meshes[0])
        if not found:
            solids.append(meshes)
            for mesh in meshes:
                warnings += close_vertices(mesh, tolerances.snap + NOISE, 803, _BORDERLINE)
        first += sum(map(len, solid))
    if unit.declared == "CompositeSolid" and len(solids) > 1:
        surfaces = [surface_of(meshes) for meshes in solids]
        errors += composite_errors(surfaces, limits.snap, connected=not errors)

    if shape.surfaces and (shape.solids or as_declared):
        if unit.declared == "CompositeSurface" and not shape.solids:
            mesh, found = check_shell(shape.surfaces, first, limits, closed=False)
        else:
            mesh, found = check_polygons(shape.surfaces, first, limits)
        (errors if as_declared else warnings).extend(found)
        if not shape.solids:
            warnings += label_warnings(shape.surfaces, mesh)
    return Verdict(faults_of(errors, unit.frame), faults_of(warnings, unit.frame))
