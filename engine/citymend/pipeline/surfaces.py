"""Repair a MultiSurface or CompositeSurface as surfaces (Zhao et al. 2014, 2.1.1 and 3.2.1)."""

from collections import Counter
from dataclasses import replace
from itertools import chain

import numpy as np

from citymend.geometry.measures import centroids
from citymend.geometry.rays import nearest, tree_of
from citymend.geometry.triangulation import pack, triangulate
from citymend.model.arrays import Bools, as_point
from citymend.model.fault import Fault
from citymend.model.options import DEFAULTS, Options
from citymend.model.outcome import Outcome
from citymend.model.shape import Polygon, Shape
from citymend.model.surface import Surface
from citymend.model.tolerances import Tolerances
from citymend.model.unit import Unit
from citymend.pipeline.choose.change import change_of
from citymend.pipeline.extract.adjacency import is_nonmanifold, twins
from citymend.pipeline.extract.collinear import collinear_vertices
from citymend.pipeline.extract.finish import polygons_of
from citymend.pipeline.extract.nonmanifold import make_manifold
from citymend.pipeline.extract.orientation import orient
from citymend.pipeline.extract.regions import Merger
from citymend.pipeline.extract.trimming import nonmanifold_contacts, trimmed
from citymend.pipeline.local.interior import solid_sides
from citymend.pipeline.parameters import (
    MAX_SURFACE_LOSS,
    MAX_WELD,
    MERGE_ROUNDS,
    MIN_EDGE,
    TRIM_GAP,
    TRIM_ROUNDS,
)
from citymend.pipeline.prepare.dangling import dangling
from citymend.pipeline.prepare.decompose import decompose
from citymend.pipeline.prepare.original import Original
from citymend.pipeline.prepare.prepare import tiers_of
from citymend.pipeline.refusal import Refusal
from citymend.validation.coordinates import coordinate_errors
from citymend.validation.findings import faults_of
from citymend.validation.limits import NOISE, limits_of
from citymend.validation.shells import check_shell
from citymend.validation.strict import strict_polygon_errors
from citymend.validation.unit import validate_unit


def repair_surfaces(unit: Unit, options: Options = DEFAULTS) -> Outcome:
    """Make the surfaces of a unit without solids a 2-manifold. Run it in a worker.

    Rings are mended, degenerate and doubled faces dropped, crossings cut, T-junctions closed,
    non-manifold edges cut open, and each connected part oriented. No hole is closed. A
    CompositeSurface that is in several pieces keeps them, and is written as a MultiSurface.
    """
    if unit.problem:
        return Outcome("skipped", reason=f"Its geometry could not be read: {unit.problem}")
    verdict = validate_unit(unit, options.tolerances, as_declared=True)
    if coordinate_errors(unit.shape):
        return Outcome("failed", verdict.errors, reason=verdict.errors[0].message)
    if errors := surface_errors(unit, options.tolerances):
        try:
            outcome = _repaired(Original(unit), options)
        except Refusal as refusal:
            reason = f"Its surfaces could not be repaired: {refusal}."
            outcome = Outcome("failed", reason=reason, places=refusal.places)
    elif errors := verdict.errors:
        action = "separated the pieces of its CompositeSurface"
        outcome = _outcome(Original(unit), unit.shape, (action,), 0.0)
    else:
        outcome = Outcome("valid")
    return replace(outcome, errors=errors, warnings=verdict.warnings)


def surface_errors(unit: Unit, tolerances: Tolerances) -> tuple[Fault, ...]:
    """The faults of a unit's surfaces as a MultiSurface, by the paper's criteria.

    These are the checks of a CompositeSurface, but pieces may lie apart or share just a vertex,
    and the rings of a polygon may not touch.
    """
    tolerances = replace(tolerances, touching_rings=False)
    limits = replace(limits_of(tolerances), rounding=NOISE)  # any contact counts, among pieces too
    findings = check_shell(unit.shape.surfaces, 0, limits, closed=False)[1]
    return faults_of([f for f in findings if f.code != 305 and f.name != "CS-UMBRELLA"], unit.frame)


def _repaired(original: Original, options: Options) -> Outcome:
    """Decompose and trim in turn, until no surface has to let go of another."""
    unit, tolerance, gap = original.unit, options.weld, max(TRIM_GAP, options.weld + MIN_EDGE)
    polygons, actions = list(original.polygons), list[str]()
    for attempt in range(TRIM_ROUNDS + 1):
        # No cap will close a hole here, so even a slightly bent polygon is taken by its triangles.
        tiers = tiers_of(polygons, unit)
        pieces = decompose(pack(polygons), unit.frame, tolerance, tiers, tolerance / 2)
        if not len(pieces.triangles):
            raise Refusal("its polygons have no area")
        sources = np.array([p.source for p in polygons])[pieces.polygons[:, 0]]
        surface, in_shell = _with_manifold_shells(
            Surface(pieces.vertices, pieces.triangles, sources), unit
        )
        vertices, triangles, sources = surface.vertices, surface.triangles, surface.sources
        actions += [*(() if attempt else pieces.actions()), *surface.actions]
        twin = twins(triangles, 2 * sources + in_shell)
        regions = Merger(vertices, triangles, twin, sources, options.tolerances.planarity).regions()
        contacts = nonmanifold_contacts(regions, triangles, in_shell)
        # A corner that is still near a face after a trim runs along it, and would again.
        at_corners = all(len(contact) == 1 for own in contacts.values() for contact in own)
        if not contacts or (attempt and at_corners) or attempt == TRIM_ROUNDS:
            turned, contacts = orient(regions, vertices, triangles)
            if not contacts:
                break
        polygons = [
            Polygon(rings, original.polygons[region.source].label, source=region.source)
            for index, region in enumerate(regions)
            for rings in trimmed(region, vertices, contacts[index], gap * 2**attempt, unit.frame)
        ]
        tolerance = min(tolerance, MIN_EDGE)  # what was just parted must not be welded again
        actions.append("cut surfaces apart where they were not a manifold")
    else:
        stuck = sorted({contact[0] for own in contacts.values() for contact in own})
        places = tuple(map(as_point, unit.frame.to_file(vertices[stuck])))
        raise Refusal("they could not be cut apart where they are not a manifold", places)

    if count := len(set(sources[turned].tolist())):
        actions.append(f"turned {count} polygon{'s' * (count > 1)}")
    triangles = np.where(turned[:, None], triangles[:, ::-1], triangles)
    shape = _merged(Surface(vertices, triangles, sources), original, options.tolerances)
    reach = options.weld + gap * (2 ** (attempt + 1) - 2)
    return _outcome(original, shape, tuple(dict.fromkeys(actions)), reach)


def _with_manifold_shells(surface: Surface, unit: Unit) -> tuple[Surface, Bools]:
    """Part the closed outer shells where they touch, so that each stays closed.

    Returns:
        The surface, and (m,) whether each of its triangles is in such a shell.
    """
    vertices, triangles, sources = surface.vertices, surface.triangles, surface.sources
    closed, solid = ~dangling(triangles), np.zeros((len(triangles), 2), bool)
    if closed.any():
        solid[closed] = solid_sides(vertices, triangles[closed])
    in_shell = solid[:, 0] != solid[:, 1]
    outward = np.where(solid[:, 1:], triangles[:, ::-1], triangles)[in_shell]
    if not in_shell.any() or not is_nonmanifold(outward):
        return surface, in_shell
    shell = make_manifold(Surface(vertices, outward, sources[in_shell]), unit.frame, join=False)
    triangles = np.vstack([shell.triangles, triangles[~in_shell]])
    sources = np.concatenate([shell.sources, sources[~in_shell]])
    in_shell = np.arange(len(triangles)) < len(shell.triangles)
    return replace(shell, triangles=triangles, sources=sources), in_shell


def _merged(surface: Surface, original: Original, tolerances: Tolerances) -> Shape:
    """Merge triangles into polygons that are valid as written, each on its own and together."""
    vertices, triangles, sources = surface.vertices, surface.triangles, surface.sources
    merger = Merger(vertices, triangles, twins(triangles), sources, tolerances.planarity)
    for _ in range(MERGE_ROUNDS):
        regions = sorted(merger.regions(), key=lambda region: region.source)
        edges = {frozenset(edge) for region in regions for edge in region.edges()}
        junctions = {v for v, count in Counter(chain(*edges)).items() if count > 2}
        collinear = collinear_vertices(vertices, regions, original, merger.pinned | junctions)
        polygons = polygons_of(vertices, original, regions, [None] * len(regions), collinear)
        unit = replace(original.unit, shape=Shape(surfaces=tuple(polygons)))
        faults = strict_polygon_errors(polygons, unit.frame, tolerances)
        if not (faults := faults or surface_errors(unit, tolerances)):
            return unit.shape
        if not merger.split(regions[i] for i in {i for fault in faults for i in fault.polygons}):
            break
    raise Refusal.of(faults)


def _outcome(original: Original, shape: Shape, actions: tuple[str, ...], reach: float) -> Outcome:
    """The result as `repaired`, or for `review` if it has lost part of the input."""
    mesh = vertices, triangles, owners = triangulate(shape.polygons)
    surface = Surface(vertices, triangles, owners, actions=actions, reach=reach)
    outcome = Outcome(
        "repaired", method="local", shape=shape, change=change_of(original, shape, mesh, surface)
    )
    centres = centroids(original.vertices, original.triangles)
    lost = nearest(tree_of(vertices[triangles]), centres, MAX_WELD)[0] < 0
    share = original.scene.areas[lost].sum() / original.areas.sum()
    if share <= MAX_SURFACE_LOSS:
        return outcome
    reason = f"Valid surfaces were found, but they lack {share:.1%} of the input's area."
    return replace(outcome, status="review", reason=reason)
