"""Repairs one unit in a worker, and turns the outcome into meshes that the window can draw."""

import pickle
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from citymend.pipeline.partition.kinetic import rebuild
from citymend.pipeline.refusal import Refusal
from citymend.pipeline.repair import repair_unit, trace_unit
from citymend.studio_api.compute import outcomes_by_method, triangulate_polygons
from citymend.studio_api.data import Edits, Options, Outcome, Polygon, Shape, Unit
from citymend_studio.state.display_mesh import (
    DisplayMesh,
    area_vectors,
    convex_mesh,
    polygon_mesh,
    triangle_mesh,
)
from citymend_studio.state.replay_data import (
    GROWTH_FRAMES,
    CellMesh,
    DisplayResult,
    Growth,
    GrowthFrame,
    ReplayData,
)


def mesh_of(polygons: Sequence[Polygon]) -> DisplayMesh:
    return polygon_mesh(polygons, *triangulate_polygons(polygons))


def replay_data(
    unit: Unit,
    options: Options,
    edits: Edits,
    *,
    skip: frozenset[str],
    on_attempt: Callable[[str], None],
) -> ReplayData:
    """The outcome that a batch run gives, and the record of a method for the stages."""
    carving, carved, outcome = None, None, None
    if options.method == "shrinkwrap":
        carving, carved = trace_unit(unit, options, edits, skip=skip, on_attempt=on_attempt)
        if edits.decision != "leave" and (carved.errors or edits.reshapes):
            outcome = carved
    outcome = outcome or repair_unit(unit, options, edits, skip=skip, on_attempt=on_attempt)
    result = _result(unit, outcome)
    if "kinetic" in (options.method, outcome.method):
        if "growth" in skip:
            return ReplayData(result, kinetic=True, absence="the kinetic method crashed on it")
        on_attempt("growth")
        return _with_growth(result, unit, options, edits)
    if carved is None:
        carving, carved = trace_unit(unit, options, edits, skip=skip, on_attempt=on_attempt)
    if carving is None:
        return ReplayData(result, absence=carved.reason or "")
    piece = carving.workpiece
    faces = triangle_mesh(piece.vertices[piece.faces])
    cells = CellMesh(faces, piece.mesh.face_tetrahedra, piece.mesh.centres())
    own = None if carved is outcome else _result(unit, carved)
    return ReplayData(result, carving=carving, cells=cells, carved=own)


def method_results(
    unit: Unit,
    options: Options,
    edits: Edits,
    *,
    skip: frozenset[str],
    on_attempt: Callable[[str], None],
) -> list[DisplayResult]:
    """The result of each method that finds a valid solid."""
    edits = replace(edits, decision=None)
    found = outcomes_by_method(unit, options, edits, skip=skip, on_attempt=on_attempt)
    return [_result(unit, outcome) for outcome in found]


def ifc_element_data(unit: Unit, verdict: Outcome | None, repair: bytes | None) -> ReplayData:
    """An IFC element, with its pickled outcome if the building has been repaired."""
    outcome = pickle.loads(repair) if repair else Outcome("valid")
    if not repair and (verdict is None or verdict.errors):
        reason = "It is not repaired yet: “Repair all” mends the elements together."
        outcome = Outcome("failed", verdict.errors if verdict else (), reason=reason)
    if outcome.shape is None and outcome.status != "valid":
        return ReplayData(DisplayResult(outcome))
    shape = outcome.shape or unit.shape
    # Elements are rebuilt from cells, so a triangle is known by its place and not by a source.
    known = {_edges(polygon): i for i, polygon in enumerate(unit.shape.polygons)}
    solids = tuple(
        tuple(tuple(replace(p, source=known.get(_edges(p))) for p in shell) for shell in solid)
        for solid in shape.as_solids()
    )
    result = _result(unit, replace(outcome, shape=Shape(solids)))
    return ReplayData(replace(result, mesh=result.mesh and result.mesh.without_flat_edges()))


def growth_frames(growth: Growth) -> list[GrowthFrame]:
    """The polygons at each position of the timeline. Most stop early, so time starts slowly."""
    trace, frames = growth.trace, []
    for time in np.linspace(0, 1, GROWTH_FRAMES + 1) ** 2 * trace.duration:
        pieces = trace.polygons_at(float(time))
        sheets = np.array([sheet for sheet, _ in pieces], int)
        frames.append(GrowthFrame(convex_mesh([ring for _, ring in pieces]), trace.sources[sheets]))
    return frames


def _with_growth(result: DisplayResult, unit: Unit, options: Options, edits: Edits) -> ReplayData:
    try:
        trace = rebuild.trace(unit, options, edits)
    except Refusal as refusal:
        return ReplayData(result, kinetic=True, absence=str(refusal))
    partition, labelling = trace.partition, trace.solve(options.smoothness, edits.overrides)
    faces = convex_mesh(np.split(partition.vertices[partition.corners], partition.starts[1:-1]))
    growth = Growth(trace, labelling.inside, labelling.confidence)
    cells = CellMesh(faces, partition.face_cells, partition.centres)
    return ReplayData(result, kinetic=True, growth=growth, cells=cells)


def _result(unit: Unit, outcome: Outcome) -> DisplayResult:
    shape = outcome.shape or (unit.shape if outcome.status == "valid" else None)
    if shape is None:
        return DisplayResult(outcome)
    given, polygons = unit.shape.polygons, shape.polygons
    solid = len(shape.boundary) or len(polygons)
    fates, roles = ["dropped"] * len(given), []
    for i, polygon in enumerate(polygons):
        role = "added"
        if polygon.source is not None:
            role = "kept" if _edges(polygon) == _edges(given[polygon.source]) else "reshaped"
            fates[polygon.source] = role
        roles.append(role if i < solid else "sheet")
    mesh = mesh_of(polygons)
    corners = mesh.corners[mesh.owners < solid]
    volume = abs(float((area_vectors(corners) * corners[:, 0]).sum())) / 3
    labels = tuple(polygon.label for polygon in polygons)
    return DisplayResult(outcome, mesh, labels, tuple(roles), tuple(fates), volume)


def _edges(polygon: Polygon) -> frozenset[tuple[tuple[float, ...], ...]]:
    """A polygon's directed edges, which are equal for the same vertices and orientation."""
    rings = ([tuple(point) for point in ring.round(6).tolist()] for ring in polygon.rings)
    return frozenset(pair for ring in rings for pair in zip(ring, ring[1:] + ring[:1], strict=True))
