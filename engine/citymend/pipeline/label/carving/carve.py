"""Heuristic carving of a workpiece."""

from collections.abc import Sequence

import numpy as np

from citymend.model.arrays import Ints
from citymend.model.edits import Override
from citymend.model.options import CONSTRAINTS, DEFAULTS, Options
from citymend.pipeline.label.carving import codes
from citymend.pipeline.label.carving.constraints import Membrane
from citymend.pipeline.label.carving.heuristics import order_of
from citymend.pipeline.label.carving.loop import carve_all
from citymend.pipeline.label.carving.paths import scratch_for
from citymend.pipeline.label.carving.trace import Carving
from citymend.pipeline.label.carving.workpiece import Workpiece
from citymend.pipeline.label.overrides import deciders, explain


def carve(
    workpiece: Workpiece, options: Options = DEFAULTS, overrides: Sequence[Override] = ()
) -> Carving:
    """Shrink the convex hull onto the building, one candidate tetrahedron at a time.

    The same arguments always give the same steps. An override acts when its tetrahedron comes
    up, so the steps before that stay as they were.
    """
    decided_by, notes = deciders(workpiece, overrides)
    wishes = np.array([1 if override.action == "preserve" else -1 for override in overrides] + [0])
    membrane = _membrane(workpiece, options, wishes[decided_by])
    scratch = scratch_for(len(workpiece.vertices), len(workpiece.tetrahedra))
    rows, queued = carve_all(membrane, order_of(workpiece, options.order), scratch)
    if overrides:
        notes += explain(overrides, decided_by, rows)
    return Carving(workpiece, options.order, rows, queued, tuple(notes))


def _membrane(workpiece: Workpiece, options: Options, forced: Ints) -> Membrane:
    mesh, count = workpiece.mesh, len(workpiece.tetrahedra)
    faces = mesh.tetrahedron_faces
    behind, in_front = mesh.face_tetrahedra[faces, 0], mesh.face_tetrahedra[faces, 1]
    is_behind = behind == np.arange(count)[:, None]
    corners = mesh.tetrahedra.ravel()
    by_vertex = np.argsort(corners, kind="stable")
    return Membrane(
        vertices=mesh.vertices,
        tetrahedra=mesh.tetrahedra,
        state=np.append(np.full(count, codes.LIVE), codes.CARVED),
        neighbours=np.where(is_behind, in_front, behind) % (count + 1),
        anchor=workpiece.is_anchor[faces],
        lid=workpiece.is_lid[faces],
        outward=workpiece.facing[faces] == np.where(is_behind, 1, -1),
        star_starts=np.searchsorted(corners[by_vertex], np.arange(len(mesh.vertices) + 1)),
        stars=by_vertex // 4,
        evidence=workpiece.evidence,
        forced=forced,
        enabled=np.array([name not in options.disabled for name in CONSTRAINTS]),
        may_touch=options.preset != "paper",
    )
