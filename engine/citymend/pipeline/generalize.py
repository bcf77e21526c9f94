"""Generalize an LoD3 or LoD4 building to its outer shell, as LoD2 (Zhao et al. 2013, section 5)."""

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
from citymend.pipeline.extract.adjacency import twins
from citymend.pipeline.extract.collinear import collinear_vertices
from citymend.pipeline.extract.regions import regions_by_group
from citymend.pipeline.parameters import MAX_RECESS, MIN_RECESS, SKYLIGHT_NORMAL_Z
from citymend.pipeline.prepare.original import Original, with_polygons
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
    outer = run_methods(_bare_unit(unit, *shapes), options, NO_EDITS, skip, on_attempt).outcome()
    if outer.status != "repaired" or outer.shape is None:
        return replace(outer, shape=None, change=None)
    shell = outer.shape.boundary
    if fillings := list(_recess_fillings(shell, unit, options)):
        filled = run_methods(
            _bare_unit(unit, shell, fillings), options, NO_EDITS, skip, on_attempt
        ).best
        shell = filled.shape.boundary if filled and filled.faithful else shell
    merged, surface = _merged(shell, unit, options)
    outcome = certified(merged, surface, outer.method or "local", options)
    if outcome.shape is None or outcome.change is None:
        return outcome
    solids = tuple(
        (tuple(Polygon(p.rings, p.label) for p in solid[0]),) for solid in outcome.shape.solids
    )
    actions = (
        f"closed {len(fillings)} openings flush with their walls",
        f"merged {len(unit.shape.polygons)} polygons into {len(outcome.shape.boundary)}",
    )
    return replace(outcome, shape=Shape(solids), change=replace(outcome.change, actions=actions))


def _bare_unit(unit: Unit, *groups: Iterable[Polygon]) -> Unit:
    """The unit with these polygons, bare of ids and textures, as its geometry."""
    return with_polygons(unit, (Polygon(p.rings, p.label) for group in groups for p in group))


def _welded_triangles(shell: list[Polygon]) -> tuple[Floats, Ints, list[str | None]]:
    """A valid shell's vertices, its triangles and their labels."""
    points, triangles, owners = triangulate(shell)
    return points, weld(points, 0.0)[triangles], [shell[owner].label for owner in owners]


def _closed_label(normal_z: float) -> str:
    """The label that a window or door gets when it becomes part of the shell."""
    return labels.WALL if normal_z < SKYLIGHT_NORMAL_Z else labels.ROOF


def _recess_fillings(shell: list[Polygon], unit: Unit, options: Options) -> Iterator[Polygon]:
    """A polygon flush with the wall for each opening that most of its edges show to be recessed."""
    vertices, triangles, names = _welded_triangles(shell)
    opening = np.array([name in labels.OPENINGS for name in names])
    twin, tips = twins(triangles), triangles[:, [2, 0, 1]].ravel()  # opposite each half-edge
    groups = opening.astype(np.int64)
    for region in regions_by_group(vertices, triangles, groups, options.tolerances.planarity):
        if opening[region.triangles[0]]:
            outline, normal = vertices[region.loops[0]], np.array(region.normal)
            depths = (vertices[tips[twin[region.boundary]]] - outline[0]) @ normal
            depths = depths[(depths > MIN_RECESS) & (depths < MAX_RECESS)]
            if 2 * len(depths) > len(region.boundary):
                mouth = unit.frame.snap(outline + depths.min() * normal)
                yield Polygon((mouth,), _closed_label(normal[2]))


def _merged(shell: list[Polygon], unit: Unit, options: Options) -> tuple[Unit, Surface]:
    """The shell with one polygon for each flat region of one label, and its triangles."""
    vertices, triangles, names = _welded_triangles(shell)
    normals_z = normals_and_areas(vertices, triangles)[0][:, 2]
    names = [
        _closed_label(normal_z) if name in labels.OPENINGS else name
        for name, normal_z in zip(names, normals_z, strict=True)
    ]
    groups = np.unique([name or "" for name in names], return_inverse=True)[1]
    regions = regions_by_group(vertices, triangles, groups, options.tolerances.planarity)
    collinear = collinear_vertices(vertices, regions, Original(_bare_unit(unit)), set())
    polygons, sources = [], np.empty(len(triangles), np.int64)
    for number, region in enumerate(regions):
        rings = (vertices[[v for v in loop if v not in collinear]] for loop in region.loops)
        polygons.append(Polygon(tuple(rings), names[region.triangles[0]]))
        sources[region.triangles] = number
    return _bare_unit(unit, polygons), Surface(vertices, triangles, sources, capped=True)
