"""The worker's side of an IFC model's envelope."""

from dataclasses import replace
from typing import Any

from citymend.studio_api.data import Frame, Outcome, Polygon, Shape, labels
from citymend.studio_api.files import Project
from citymend.studio_api.runs import IFC_TIME_LIMIT, Job, ifc_task
from citymend_studio.state.city import STATUSES
from citymend_studio.state.replay_data import DisplayResult, ReplayData
from citymend_studio.state.worker_tasks import display_mesh_of


def envelope_outcome(project: Project, frame: Frame) -> Outcome:
    """The envelopes of all the buildings as one outcome in a frame, with their worst status."""
    results = ifc_task(project.source, Job("repair", project=project), IFC_TIME_LIMIT).preview()
    outcomes = [result.outcome for result in results]
    solids: list[Any] = []
    for result in results:

        def moved(polygon: Polygon, own: Frame = result.unit.frame) -> Polygon:
            return replace(
                polygon, rings=tuple(frame.to_local(own.to_file(r)) for r in polygon.rings)
            )

        solids += (result.outcome.shape or Shape()).mapped(moved).solids
    worst = min(outcomes, key=lambda outcome: STATUSES.index(outcome.status))
    volume = sum(outcome.change.volume for outcome in outcomes if outcome.change)
    return replace(
        worst,
        shape=Shape(tuple(solids)) if solids else None,
        change=worst.change and replace(worst.change, volume=volume),
        errors=tuple(error for outcome in outcomes for error in outcome.errors),
        places=tuple(place for outcome in outcomes for place in outcome.places),
    )


def envelope_data(project: Project, frame: Frame) -> ReplayData:
    """The same, to be drawn. A closure counts as added."""
    outcome = envelope_outcome(project, frame)
    if outcome.shape is None:
        return ReplayData(DisplayResult(outcome))
    names = tuple(polygon.label for polygon in outcome.shape.polygons)
    roles = tuple("added" if name == labels.CLOSURE else "kept" for name in names)
    mesh, volume = (
        display_mesh_of(outcome.shape.polygons),
        outcome.change.volume if outcome.change else None,
    )
    return ReplayData(DisplayResult(outcome, mesh, names, roles, volume=volume))
