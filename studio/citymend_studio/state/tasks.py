"""The studio's work on one unit. It all runs in worker processes."""

import pickle
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from citymend.pipeline.partition.kinetic import rebuild
from citymend.pipeline.refusal import Refusal
from citymend.pipeline.repair import repair_unit, trace_unit
from citymend.studio_api.compute import outcomes_by_method, triangulate_polygons
from citymend.studio_api.data import Edits, Options, Outcome, Polygon, Shape, Unit
from citymend_studio.state.mesh import Mesh, area_vectors, convex_mesh, polygon_mesh, triangle_mesh
from citymend_studio.state.study import GROWTH_FRAMES, Cells, Frame, Growth, Result, Study


def mesh_of(polygons: Sequence[Polygon]) -> Mesh:
    return polygon_mesh(polygons, *triangulate_polygons(polygons))


def study_unit(
    unit: Unit,
    options: Options,
    edits: Edits,
    *,
    skip: frozenset[str],
    on_attempt: Callable[[str], None],
) -> Study:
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
            return Study(result, kinetic=True, absence="the kinetic method crashed on it")
        on_attempt("growth")
        return _with_growth(result, unit, options, edits)
    if carved is None:
        carving, carved = trace_unit(unit, options, edits, skip=skip, on_attempt=on_attempt)
    if carving is None:
        return Study(result, absence=carved.reason or "")
    piece = carving.workpiece
    faces = triangle_mesh(piece.vertices[piece.faces])
    cells = Cells(faces, piece.mesh.face_tetrahedra, piece.mesh.centres())
    own = None if carved is outcome else _result(unit, carved)
    return Study(result, carving=carving, cells=cells, carved=own)


def study_methods(
    unit: Unit,
    options: Options,
    edits: Edits,
    *,
    skip: frozenset[str],
    on_attempt: Callable[[str], None],
) -> list[Result]:
    """The result of each method that finds a valid solid."""
    edits = replace(edits, decision=None)
    found = outcomes_by_method(unit, options, edits, skip=skip, on_attempt=on_attempt)
    return [_result(unit, outcome) for outcome in found]


def study_element(unit: Unit, verdict: Outcome | None, repair: bytes | None) -> Study:
    """An IFC element, with its pickled outcome if the building has been repaired."""
    outcome = pickle.loads(repair) if repair else Outcome("valid")
    if not repair and (verdict is None or verdict.errors):
        reason = "It is not repaired yet: “Repair all” mends the elements together."
        outcome = Outcome("failed", verdict.errors if verdict else (), reason=reason)
    if outcome.shape is None and outcome.status != "valid":
        return Study(Result(outcome))
    shape = outcome.shape or unit.shape
    # Elements are rebuilt from cells, so a triangle is known by its place and not by a source.
    known = {_edges(polygon): i for i, polygon in enumerate(unit.shape.polygons)}
    solids = tuple(
        tuple(tuple(replace(p, source=known.get(_edges(p))) for p in shell) for shell in solid)
        for solid in shape.as_solids()
    )
    result = _result(unit, replace(outcome, shape=Shape(solids)))
    return Study(replace(result, mesh=result.mesh and result.mesh.creased()))


def growth_frames(growth: Growth) -> list[Frame]:
    """The polygons at each position of the timeline. Most stop early, so time starts slowly."""
    trace, frames = growth.trace, []
    for time in np.linspace(0, 1, GROWTH_FRAMES + 1) ** 2 * trace.duration:
        pieces = trace.polygons_at(float(time))
        sheets = np.array([sheet for sheet, _ in pieces], int)
        frames.append(Frame(convex_mesh([ring for _, ring in pieces]), trace.sources[sheets]))
    return frames


def _with_growth(result: Result, unit: Unit, options: Options, edits: Edits) -> Study:
    try:
        trace = rebuild.trace(unit, options, edits)
    except Refusal as refusal:
        return Study(result, kinetic=True, absence=str(refusal))
    partition, labelling = trace.partition, trace.solve(options.smoothness, edits.overrides)
    faces = convex_mesh(np.split(partition.vertices[partition.corners], partition.starts[1:-1]))
    growth = Growth(trace, labelling.inside, labelling.confidence)
    cells = Cells(faces, partition.face_cells, partition.centres)
    return Study(result, kinetic=True, growth=growth, cells=cells)


def _result(unit: Unit, outcome: Outcome) -> Result:
    shape = outcome.shape or (unit.shape if outcome.status == "valid" else None)
    if shape is None:
        return Result(outcome)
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
    return Result(outcome, mesh, labels, tuple(roles), tuple(fates), volume)


def _edges(polygon: Polygon) -> frozenset[tuple[tuple[float, ...], ...]]:
    """What two polygons share if they have the same vertices and face the same way."""
    rings = ([tuple(point) for point in ring.round(6).tolist()] for ring in polygon.rings)
    return frozenset(pair for ring in rings for pair in zip(ring, ring[1:] + ring[:1], strict=True))
