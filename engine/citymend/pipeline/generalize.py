"""From an LoD3 or LoD4 building to its outer shell, as LoD2 (Zhao et al. 2013, section 5)."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from citymend.geometry.measures import normals_and_areas
from citymend.geometry.triangulation import triangulate
from citymend.geometry.welding import weld
from citymend.model import labels
from citymend.model.arrays import Floats, Ints
from citymend.model.edits import NO_EDITS
from citymend.model.options import DEFAULTS, Options
from citymend.model.outcome import Outcome
from citymend.model.shape import Polygon, Shape
from citymend.model.surface import Surface
from citymend.model.unit import Unit
from citymend.pipeline.extract.adjacency import following, twins
from citymend.pipeline.extract.collinear import collinear_vertices
from citymend.pipeline.extract.regions import regions_by_group
from citymend.pipeline.parameters import MAX_RECESS, MIN_RECESS, SKYLIGHT_NORMAL_Z
from citymend.pipeline.prepare.original import Original
from citymend.pipeline.repair import Announce, certified, repair_unit, run_methods


def generalize_unit(
    unit: Unit,
    options: Options = DEFAULTS,
    *,
    skip: frozenset[str] = frozenset(),
    on_attempt: Announce = None,
) -> Outcome:
    """The valid outer shell of a unit, of polygons that are all new. Run it in a worker.

    Windows and doors are closed flush with their walls, coplanar polygons merge, and the
    interior, the voids and the sheets are left out.
    """
    if unit.problem:
        return repair_unit(unit)
    shapes = [[p for solid in unit.shape.solids for p in solid[0]], unit.shape.surfaces]
    outer = run_methods(_unit(unit, *shapes), options, NO_EDITS, skip, on_attempt).outcome()
    if outer.status != "repaired" or outer.shape is None:
        return replace(outer, shape=None, change=None)
    shell = outer.shape.boundary
    if covers := list(_covers(shell, unit, options)):
        covered = run_methods(_unit(unit, shell, covers), options, NO_EDITS, skip, on_attempt).best
        shell = covered.shape.boundary if covered and covered.faithful else shell
    merged, surface = _merged(shell, unit, options)
    outcome = certified(merged, surface, outer.method or "local", options)
    if outcome.shape is None or outcome.change is None:
        return outcome
    solids = tuple(
        (tuple(Polygon(p.rings, p.label) for p in solid[0]),) for solid in outcome.shape.solids
    )
    actions = (
        f"closed {len(covers)} openings flush with their walls",
        f"merged {len(unit.shape.polygons)} polygons into {len(outcome.shape.boundary)}",
    )
    return replace(outcome, shape=Shape(solids), change=replace(outcome.change, actions=actions))


def _unit(unit: Unit, *groups: Iterable[Polygon]) -> Unit:
    """The unit with these polygons, bare of ids and textures, as its geometry."""
    polygons = [polygon for group in groups for polygon in group]
    surfaces = tuple(Polygon(p.rings, p.label, source=i) for i, p in enumerate(polygons))
    return replace(unit, shape=Shape(surfaces=surfaces))


def _mesh(shell: list[Polygon]) -> tuple[Floats, Ints, list[str | None]]:
    """A valid shell's vertices, its triangles and their labels."""
    points, triangles, owners = triangulate(shell)
    return points, weld(points, 0.0)[triangles], [shell[owner].label for owner in owners]


def _closed_label(rise: float) -> str:
    return labels.WALL if rise < SKYLIGHT_NORMAL_Z else labels.ROOF


def _covers(shell: list[Polygon], unit: Unit, options: Options) -> Iterator[Polygon]:
    """For each opening that lies in a recess, its outline at the mouth of the recess."""
    vertices, triangles, names = _mesh(shell)
    opening = np.array([name in labels.OPENINGS for name in names])
    twin, corners = twins(triangles), triangles.ravel()
    groups = opening.astype(np.int64)
    for region in regions_by_group(vertices, triangles, groups, options.tolerances.planarity):
        if opening[region.triangles[0]]:
            outline, normal = vertices[region.loops[0]], np.array(region.normal)
            tips = vertices[corners[following(following(twin[region.boundary]))]]
            depths = (tips - outline[0]) @ normal
            depths = depths[(depths > MIN_RECESS) & (depths < MAX_RECESS)]
            if 2 * len(depths) > len(region.boundary):
                mouth = unit.frame.snap(outline + depths.min() * normal)
                yield Polygon((mouth,), _closed_label(normal[2]))


def _merged(shell: list[Polygon], unit: Unit, options: Options) -> tuple[Unit, Surface]:
    """The shell with one polygon for each flat region of one label, and its triangles."""
    vertices, triangles, names = _mesh(shell)
    rises = normals_and_areas(vertices, triangles)[0][:, 2]
    names = [
        _closed_label(rise) if name in labels.OPENINGS else name
        for name, rise in zip(names, rises, strict=True)
    ]
    groups = np.unique([name or "" for name in names], return_inverse=True)[1]
    regions = regions_by_group(vertices, triangles, groups, options.tolerances.planarity)
    points = [(x, y, z) for x, y, z in vertices.tolist()]
    collinear = collinear_vertices(points, regions, Original(_unit(unit)), set())
    polygons, sources = [], np.empty(len(triangles), np.int64)
    for number, region in enumerate(regions):
        rings = (vertices[[v for v in loop if v not in collinear]] for loop in region.loops)
        polygons.append(Polygon(tuple(rings), names[region.triangles[0]]))
        sources[region.triangles] = number
    return _unit(unit, polygons), Surface(vertices, triangles, sources, rimmed=True)
