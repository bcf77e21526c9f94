"""The trace, the order and overrides."""

import pickle

import numpy as np
import pytest

from citymend.model.arrays import as_point
from citymend.model.edits import Edits, Override
from citymend.model.errors import CitymendError
from citymend.model.options import GLOBAL_HEURISTICS, LOCAL_HEURISTICS, ORDER_2013, Options
from citymend.pipeline.extract.nonmanifold import is_nonmanifold
from citymend.pipeline.label.carving import codes
from citymend.pipeline.label.carving import record as trace
from citymend.pipeline.label.carving.carve import carve
from citymend.pipeline.partition.tetrahedra import prepare
from citymend.pipeline.repair import repair_unit, trace_unit
from tests.buildings import box, prism, unit_of
from tests.pipeline.checks import repaired
from tests.pipeline.label import shapes

HEURISTICS = GLOBAL_HEURISTICS + LOCAL_HEURISTICS


@pytest.fixture
def workpiece():
    return prepare(unit_of(shapes.tube() + box((9, 1, 0), (12, 2, 5)) + box((-2, 4, 0), (0, 8, 1))))


def test_every_step_leaves_a_manifold():
    options = Options(preset="paper")
    carving = carve(prepare(unit_of(shapes.tube()), options), options)
    mesh = carving.workpiece.mesh
    for steps in range(len(carving) + 1):
        kept = np.append(carving.tetrahedra_at(steps) != codes.CARVED, False)
        behind, in_front = kept[mesh.face_tetrahedra].T
        shell = np.where(in_front[:, None], mesh.faces[:, ::-1], mesh.faces)[behind != in_front]
        assert not is_nonmanifold(shell)


def test_the_trace_goes_from_the_hull_to_no_candidates(workpiece):
    carving = pickle.loads(pickle.dumps(carve(workpiece)))
    on_hull = workpiece.mesh.face_tetrahedra[:, 1] < 0
    assert np.array_equal(carving.faces_at(0) != trace.HIDDEN, on_hull)
    assert trace.CANDIDATE in carving.faces_at(0)
    assert trace.CANDIDATE not in carving.faces_at(len(carving))
    assert not carving.queue_at(len(carving))
    assert all(carving.step(i).sentence.endswith(".") for i in range(len(carving)))


@pytest.mark.parametrize("name", HEURISTICS)
def test_each_heuristic_takes_the_extreme_candidate_first(workpiece, name):
    for direction, extreme in (("asc", min), ("desc", max)):
        carving = carve(workpiece, Options(order=(f"{name}:{direction}",)))
        for index in range(6):
            fresh = {
                c.tetrahedron: c.scores[name] for c in carving.queue_at(index) if not c.postponed
            }
            assert fresh[carving.step(index).tetrahedra[0]] == extreme(fresh.values())


def test_the_scores_mean_what_the_papers_say(workpiece):
    options = Options(order=("depth", "ndepth", "dof", "volume"))
    carving = carve(workpiece, options)
    candidates = (carving.faces_at(0) == trace.CANDIDATE)[workpiece.mesh.tetrahedron_faces]
    for t, scores, _ in carving.queue_at(0):
        volume = workpiece.mesh.volumes()[t]
        assert scores == {"depth": 1, "ndepth": -1, "dof": candidates[t].sum(), "volume": volume}
    convex = carve(workpiece, Options(order=("curvature",))).queue_at(0)
    assert min(candidate.scores["curvature"] for candidate in convex) > -1e-6


def test_the_2013_order_repairs_too():
    repaired(shapes.tube(), 216, preset="paper", order=ORDER_2013)


def test_an_unknown_order_is_named(workpiece):
    with pytest.raises(CitymendError, match="'size:up' is no carving order"):
        carve(workpiece, Options(order=("size:up",)))


def test_an_override_leaves_the_earlier_steps_as_they_were(workpiece):
    plain = carve(workpiece)
    index = max(i for i in range(len(plain)) if plain.step(i).reason == "free")
    t = plain.step(index).tetrahedra[0]
    forced = carve(
        workpiece, overrides=[Override("preserve", as_point(workpiece.mesh.centres()[t]))]
    )
    assert forced.step(index)[:3] == ((t,), "preserved", "override")
    assert forced.step(0) == plain.step(0)


def test_a_box_override_fills_the_courtyard():
    edits = Edits(overrides=(Override("preserve", (3, 3, 0), corner=(6, 6, 3)),))
    repaired(shapes.tube(), 243, edits)
    unit = unit_of(shapes.tube())
    assert trace_unit(unit, edits=edits)[1].change == repair_unit(unit, edits=edits).change


def test_an_override_carves_a_valid_building():
    stepped = unit_of(prism([(0, 0), (6, 0), (6, 2), (2, 2), (2, 6), (0, 6)]))
    outcome = repair_unit(stepped, edits=Edits(overrides=(Override("carve", (5.9, 0.2, 2.8)),)))
    assert outcome.status == "repaired"
    assert outcome.change.volume < 59


def test_an_override_that_cannot_be_followed_is_explained():
    far = Override("preserve", (50, 50, 50))
    (note,) = carve(prepare(unit_of(shapes.tube())), overrides=[far]).notes
    assert "outside the convex hull" in note

    options = Options(preset="paper")
    workpiece = prepare(unit_of(shapes.boxes_on_an_edge()), options)
    notches = [
        Override("carve", (2, 0, 0), corner=(4, 2, 2)),
        Override("carve", (0, 2, 0), corner=(2, 4, 2)),
    ]
    assert any("would touch itself" in note for note in carve(workpiece, options, notches).notes)
