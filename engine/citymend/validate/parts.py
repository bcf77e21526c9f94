"""601: the parts of one building do not overlap."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from citymend.model.fault import Fault
from citymend.model.frame import Frame
from citymend.model.tolerances import Tolerances
from citymend.model.unit import Unit
from citymend.validate.bodies import Body, body_of, neighbours, overlap_of, pieces_of
from citymend.validate.findings import Finding, faults_of
from citymend.validate.joints import joints_of
from citymend.validate.limits import limits_of
from citymend.validate.mesh import mesh_of
from citymend.validate.unit import unusable

_DEFAULT = Tolerances()
_QUICK = 400  # triangles


def overlapping_parts(
    units: Sequence[Unit], tolerances: Tolerances = _DEFAULT
) -> dict[tuple[str, str], tuple[Fault, ...]]:
    """The overlaps among one building's units, by the key of each unit that has one.

    Only units of the same LoD are compared, and only closed solids, since others have no inside.
    An overlap that is thinner than the snapping tolerance is rounding, and is let pass.
    """
    levels = Counter(unit.lod for unit in units)
    units = [unit for unit in units if levels[unit.lod] > 1]
    if not units:
        return {}
    snap = limits_of(tolerances).snap
    frame, thinnest = units[0].frame, max(snap, 1e-6)
    parts = [(unit, body) for unit in units for body in _bodies(unit, frame, snap)]
    found = defaultdict(list)
    for i, j in neighbours([body for _, body in parts], 0.0):
        (first, one), (second, other) = parts[i], parts[j]
        if first is second or first.lod != second.lod or _parted(one, other, thinnest):
            continue
        ours, theirs = pieces_of(one, other, thinnest), pieces_of(other, one, thinnest)
        if overlap := overlap_of(one, ours, other, theirs):
            sides = zip((first, second), (second, first), overlap.polygons, strict=True)
            for unit, rival, polygons in sides:
                message = f"The part overlaps {rival.id}{overlap.extent}."
                finding = Finding(
                    601, message, overlap.place, polygons, overlap.depth, "m", overlap.path
                )
                found[unit.key].append(finding)
    return {key: faults_of(findings, frame) for key, findings in found.items()}


def _parted(one: Body, other: Body, tolerance: float) -> bool:
    """A quick proof that most neighbours do not overlap: a face's plane lies between them."""
    if len(one.triangles) + len(other.triangles) > _QUICK:
        return False
    normals = np.concatenate([one.normals, -other.normals]).T
    reach = (one.vertices @ normals).max(axis=0) - (other.vertices @ normals).min(axis=0)
    return bool((reach < tolerance)[normals.any(axis=0)].any())


def _bodies(unit: Unit, frame: Frame, snap: float) -> list[Body]:
    """The unit's closed solids, facing outward, in `frame`."""
    if unusable(unit.shape):
        return []
    bodies, first = [], 0
    for solid in unit.shape.as_solids():
        meshes = []
        for shell in solid:
            meshes.append(mesh_of(shell, first, snap))
            first += len(shell)
        joints = [joints_of(mesh) for mesh in meshes]
        if not meshes or any(len(joint.open) or len(joint.opposed) for joint in joints):
            continue
        body = body_of(meshes)
        if not len(body.triangles):
            continue
        if unit.frame is not frame:
            body = replace(body, vertices=frame.to_local(unit.frame.to_file(body.vertices)))
        bodies.append(body if meshes[0].volumes.sum() > 0.0 else body.inverted())
    return bodies
