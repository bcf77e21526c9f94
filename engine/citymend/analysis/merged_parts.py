"""Merge the parts of a building that touch into one outer shell. Run it in a worker."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from citymend.analysis.shared_walls import shared_areas
from citymend.geometry.boxes import overlapping
from citymend.geometry.grouping import parts_of
from citymend.geometry.measures import cone_volumes
from citymend.geometry.triangulation import triangulate
from citymend.model.arrays import Floats
from citymend.model.merged_shape import ABSORBED, MergedShape, moved, transformed
from citymend.model.options import Options
from citymend.model.outcome import Change, Outcome
from citymend.model.shape import Shape
from citymend.model.unit import Unit
from citymend.pipeline.part_overlaps import united
from citymend.pipeline.refusal import Refusal
from citymend.validation.parts import overlapping_parts

Part = tuple[Unit, Shape]  # a unit as it was read, and its valid shape

_MIN_CONTACT = 0.01  # square metres; parts that share less touch along an edge, give or take
# Times the welding tolerance, tried in this order. Parts that were drawn to meet miss each other by
# up to 2 cm in real data, and would leave cracks that no mesher or printer can use.
_WELDS = (1, 2, 4, 8)


def merge_parts(
    parts: Sequence[Part], options: Options, gap: float | None = None
) -> dict[tuple[str, str], Outcome]:
    """Unite each group of one building's parts, at one LoD, that share faces or overlap.

    Args:
        gap: metres within which faces count as shared; by default the widest weld.

    Returns:
        The outcome for each part in such a group. The largest gets a `MergedShape`, and the
        others `ABSORBED`. If no valid union is found, all stay as they are and are `review`.
    """
    outcomes: dict[tuple[str, str], Outcome] = {}
    for group in _touching(parts, options, gap or _WELDS[-1] * options.weld):
        leader, *others = (unit for unit, _ in group)
        try:
            merged = _merged(group, options)
        except Refusal as refusal:
            reason = f"Its parts could not be merged: {refusal}."
            held = Outcome("review", reason=reason, places=refusal.places)
            outcomes |= {unit.key: held for unit in (leader, *others)}
            continue
        if gap is None and others and merged.shape and len(merged.shape.solids) > 1:
            outcomes |= merge_parts(group, options, options.weld)  # some were only near each other
            continue
        change = Change((f"merged with {leader.id}",), 0.0, 0.0, 0, 0.0, 0.0)
        absorbed = Outcome("repaired", method="merge", shape=ABSORBED, change=change)
        outcomes |= {leader.key: merged} | {unit.key: absorbed for unit in others}
    return outcomes


def _touching(parts: Sequence[Part], options: Options, gap: float) -> list[list[Part]]:
    """The groups of parts whose solids are in contact, each with its largest part first."""
    owners = [n for n, (_, shape) in enumerate(parts) for _ in shape.as_solids()]
    if len(owners) < 2:
        return []
    solids = [
        replace(unit, id=f"{n} {k}", shape=Shape((solid,)))
        for n, (unit, shape) in enumerate(parts)
        for k, solid in enumerate(shape.as_solids())
    ]
    meshes = [triangulate(solid.shape.boundary)[:2] for solid in solids]
    corners = [
        transformed(points, solid.frame, solids[0].frame)[triangles]
        for solid, (points, triangles) in zip(solids, meshes, strict=True)
    ]
    links = [
        (owners[i], owners[j])
        for i, j in _near(corners, gap)
        if shared_areas(corners[i], [(corners[j], True)], gap).sum() > _MIN_CONTACT
        or overlapping_parts([solids[i], solids[j]], options.tolerances)
    ]
    volumes = np.bincount(owners, [cone_volumes(*mesh).sum() for mesh in meshes])
    numbers = parts_of(len(parts), links).tolist() if links else []
    order = np.argsort(-volumes, kind="stable").tolist()
    linked = sorted({numbers[first] for first, _ in links})
    return [[parts[n] for n in order if numbers[n] == number] for number in linked]


def _near(corners: list[Floats], gap: float) -> list[tuple[int, int]]:
    """The pairs of solids whose bounding boxes are within `gap`."""
    boxes = np.array([[*own.min(axis=(0, 1)), *own.max(axis=(0, 1)) + gap] for own in corners])
    return [(i, j) for i, j in overlapping(boxes, boxes).tolist() if i < j]


def _merged(group: list[Part], options: Options) -> Outcome:
    leader, offset, shapes = group[0][0], 0, []
    for unit, shape in group:
        move = partial(moved, source=unit.frame, target=leader.frame, offset=offset)
        shapes.append((shape if shape.solids else Shape(shape.as_solids())).mapped(move))
        offset += len(unit.shape.polygons)
    solids = tuple(solid for shape in shapes for solid in shape.solids)
    sheets = tuple(sheet for shape in shapes for sheet in shape.surfaces)
    outcome = _united(replace(leader, shape=Shape(solids, sheets), siblings=()), options)
    assert outcome.shape and outcome.change
    members = tuple(unit.id for unit, _ in group)
    actions = (f"merged {len(solids)} solids", *outcome.change.actions)
    return replace(
        outcome,
        shape=MergedShape(outcome.shape.solids, sheets, members) if group[1:] else outcome.shape,
        change=replace(outcome.change, actions=actions),
    )


def _united(whole: Unit, options: Options) -> Outcome:
    """The union at the narrowest weld that leaves no crack; failing that, with the least crack."""
    gap, refusals, best = _WELDS[-1] * options.weld, [], None
    least, own = math.inf, sum(_crack_area(Shape((s,)), gap) for s in whole.shape.solids)
    for factor in _WELDS:
        try:
            outcome = united(whole, options, factor * options.weld)
        except Refusal as refusal:
            refusals.append(refusal)
            continue
        assert outcome.shape is not None
        if (crack := _crack_area(outcome.shape, gap)) < least - _MIN_CONTACT:
            best, least = outcome, crack
        if least <= own + _MIN_CONTACT:
            break
    if best is None:
        raise refusals[0]
    return best


def _crack_area(shape: Shape, gap: float) -> float:
    """Square metres over which solids face themselves within `gap`."""
    points, triangles, _ = triangulate(shape.boundary)
    return float(shared_areas(points[triangles], [(points[triangles], True)], gap).sum())
