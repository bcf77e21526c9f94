"""Repairs one unit in a worker, and turns the outcome into meshes that the window can draw."""

import pickle
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from citymend.studio_api.compute import (
    are_near,
    constraint_summaries,
    constraints_holding,
    edited_polygons,
    outcome_of,
    outcomes_by_method,
    portable,
    replay_of,
    triangulate_polygons,
)
from citymend.studio_api.data import (
    Edits,
    Options,
    Outcome,
    Partition,
    Polygon,
    Shape,
    Unit,
    volume_of,
)
from citymend_studio.state.changes import changed_places, exposure_of
from citymend_studio.state.city import UnitModel
from citymend_studio.state.display_mesh import DisplayMesh, convex_mesh, fan_mesh, polygon_mesh
from citymend_studio.state.replay_data import (
    GROWTH_FRAMES,
    CellMesh,
    DisplayResult,
    GrowthFrame,
    ReplayData,
)

_SAME_PLACE = 0.1  # metres within which two readings are shown as having the same face
_PROBES = np.eye(3) * 0.7 + 0.1  # barycentric points of a triangle, one near each corner


def display_mesh_of(polygons: Sequence[Polygon]) -> DisplayMesh:
    return polygon_mesh(polygons, *triangulate_polygons(polygons))


def replay_data(
    unit: Unit,
    options: Options,
    edits: Edits,
    *,
    skip: frozenset[str],
    on_attempt: Callable[[str], None],
) -> ReplayData:
    """The outcome that a batch run gives, and the steps of a labeller for the stages."""
    replay = replay_of(unit, options, edits, skip=skip, on_attempt=on_attempt)
    outcome, shown = replay.outcome, replay.shown
    is_written = shown is outcome or shown.status == outcome.status == "failed"
    data = ReplayData(
        _result(unit, outcome),
        labelled=None if is_written else _result(unit, shown),
        kinetic=replay.method == "kinetic",
        absence=replay.absence,
        why_not_carving=replay.why_not_carving,
        constraints=constraint_summaries(),
        edited=_edited(unit, options, edits),
        readings=_compared([_result(unit, reading) for reading in replay.readings]),
    )
    data = _with_changes(unit, data)
    if (labelling := replay.labelling) is None:
        return data
    if replay.carving is not None:
        data = replace(data, holding=constraints_holding(replay.carving, options))
    data = replace(data, cells=_cell_mesh(labelling.partition))
    rejected = None
    if replay.why_not_carving and replay.carving is not None and replay.carving_outcome:
        own = _result(unit, replay.carving_outcome)
        rejected = replace(data, result=own, labelled=own, labelling=portable(replay.carving))
    return replace(
        data,
        labelling=portable(labelling),
        votes=getattr(labelling, "votes", None),
        forced=frozenset(np.flatnonzero(getattr(labelling, "forced", ())).tolist()),
        growth=pickle.dumps(labelling.partition) if data.kinetic else None,
        rejected=rejected,
    )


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


def unit_result(
    unit: Unit,
    options: Options,
    edits: Edits,
    *,
    skip: frozenset[str],
    on_attempt: Callable[[str], None],
) -> DisplayResult:
    """The result that a run writes, without its steps."""
    return _result(unit, outcome_of(unit, options, edits, skip=skip, on_attempt=on_attempt))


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
    data = _with_changes(unit, ReplayData(result))
    return replace(
        data, result=replace(result, mesh=result.mesh and result.mesh.without_flat_edges())
    )


def growth_frames(growth: bytes) -> list[GrowthFrame]:
    """The polygons at each position of the timeline. Most stop early, so time starts slowly."""
    partition, frames = pickle.loads(growth), []
    for time in np.linspace(0, 1, GROWTH_FRAMES + 1) ** 2 * partition.cells.duration:
        pieces = partition.cells.polygons_at(float(time))
        sources = partition.plane_sources[[plane for plane, _ in pieces]]
        frames.append(GrowthFrame(convex_mesh([ring for _, ring in pieces]), sources))
    return frames


def _with_changes(unit: Unit, data: ReplayData) -> ReplayData:
    given = display_mesh_of(unit.shape.polygons)
    if changes := changed_places(given, data.result):
        return replace(data, changes=changes, exposure=np.sum([c.exposure for c in changes], 0))
    places = [point for f in data.result.outcome.errors for point in f.path or [f.location]]
    points = unit.frame.to_local(np.array(places, float).reshape(-1, 3))
    return replace(data, exposure=exposure_of(given, points))


def _compared(readings: list[DisplayResult]) -> tuple[DisplayResult, ...]:
    """The readings, each with its polygons that do not lie on all the others."""
    meshes = [reading.mesh for reading in readings if reading.mesh]
    compared = []
    for reading, mesh in zip(readings, meshes, strict=True):
        probes = (_PROBES @ mesh.corners).reshape(-1, 3)
        near = [are_near(each.corners, probes, _SAME_PLACE) for each in meshes if each is not mesh]
        apart = ~np.all(near, axis=0).reshape(-1, 3).all(axis=1)
        compared.append(replace(reading, disputed=tuple(np.unique(mesh.owners[apart]).tolist())))
    return tuple(compared)


def _edited(unit: Unit, options: Options, edits: Edits) -> UnitModel | None:
    """Ignored polygons stay in it, so that they can be taken back."""
    if unit.problem or not replace(edits, ignored=()).changes_input:
        return None
    given = dict(enumerate(unit.shape.polygons))
    kept = edited_polygons(unit, options, Edits(ignored=edits.ignored))
    found = {n: p for n, p in given.items() if n not in kept} | {
        **edited_polygons(unit, options, edits)
    }
    numbers = np.array(sorted(found), int)
    count = max([len(given) - 1, *found]) + 1
    mesh = display_mesh_of([found[n] for n in numbers])
    mesh = replace(
        mesh, count=count, owners=numbers[mesh.owners], edge_owners=numbers[mesh.edge_owners]
    )
    shape = Shape(surfaces=tuple(found.get(n, Polygon(())) for n in range(count)))
    return UnitModel(replace(unit, shape=shape, siblings=()), mesh, {})


def _cell_mesh(partition: Partition) -> CellMesh:
    cells, anchors = partition.cells, partition.anchors
    edges = cells.vertices[np.column_stack([cells.corners, cells.next_corners])]
    faces = fan_mesh(len(cells.normals), edges, cells.corner_faces)
    is_input = np.bincount(anchors.faces, anchors.areas, faces.count) > cells.areas / 2
    can_be_inside = ~np.isin(np.arange(len(cells)), partition.always_outside)
    return CellMesh(faces, cells.face_cells, cells.centres, is_input, can_be_inside)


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
    mesh = display_mesh_of(polygons)
    volume = abs(volume_of(mesh.corners[mesh.owners < solid]))
    labels = tuple(polygon.label for polygon in polygons)
    return DisplayResult(outcome, mesh, labels, tuple(roles), tuple(fates), volume)


def _edges(polygon: Polygon) -> frozenset[tuple[tuple[float, ...], ...]]:
    """A polygon's directed edges, which are equal for the same vertices and orientation."""
    rings = ([tuple(point) for point in ring.round(6).tolist()] for ring in polygon.rings)
    return frozenset(pair for ring in rings for pair in zip(ring, ring[1:] + ring[:1], strict=True))
