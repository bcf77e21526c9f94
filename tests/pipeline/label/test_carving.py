"""The record of a carving, the order and overrides."""

import pickle

import numpy as np
import pytest

from citymend.model.arrays import as_point
from citymend.model.edits import Edits, Override
from citymend.model.errors import CitymendError
from citymend.model.options import GLOBAL_HEURISTICS, LOCAL_HEURISTICS, ORDER_2013, Options
from citymend.pipeline.extract.adjacency import is_nonmanifold
from citymend.pipeline.label.carving.carve import carve
from citymend.pipeline.label.labelling import CANDIDATE_FACE, CARVED, HIDDEN_FACE
from citymend.pipeline.repair import repair_unit
from citymend.pipeline.replay import replay_unit
from tests.buildings import box, house, prism, unit_of
from tests.pipeline import shapes
from tests.pipeline.checks import repaired, tetrahedra_of

HEURISTICS = GLOBAL_HEURISTICS + LOCAL_HEURISTICS


@pytest.fixture
def partition():
    return tetrahedra_of(shapes.tube() + box((9, 1, 0), (12, 2, 5)) + box((-2, 4, 0), (0, 8, 1)))


def test_every_step_leaves_a_manifold():
    options = Options(preset="paper")
    carving = carve(tetrahedra_of(shapes.tube(), guided=False), options)
    cells, triangles = carving.partition.cells, carving.partition.triangles
    for steps in range(len(carving) + 1):
        faces, turned = cells.boundary(carving.cells_at(steps) != CARVED)
        shell = np.where(turned[:, None], triangles[faces, ::-1], triangles[faces])
        assert not is_nonmanifold(shell)


def test_the_record_goes_from_the_hull_to_no_candidates(partition):
    carving = pickle.loads(pickle.dumps(carve(partition)))
    on_hull = partition.cells.face_cells[:, 1] < 0
    assert np.array_equal(carving.faces_at(0) != HIDDEN_FACE, on_hull)
    assert CANDIDATE_FACE in carving.faces_at(0)
    assert CANDIDATE_FACE not in carving.faces_at(len(carving))
    assert not carving.queue_at(len(carving))
    assert all(carving.step(i).sentence.endswith(".") for i in range(len(carving)))


@pytest.mark.parametrize("name", HEURISTICS)
def test_each_heuristic_takes_the_extreme_candidate_first(partition, name):
    for direction, extreme in (("asc", min), ("desc", max)):
        carving = carve(partition, Options(order=(f"{name}:{direction}",)))
        for index in range(6):
            fresh = {
                c.tetrahedron: c.scores[name] for c in carving.queue_at(index) if not c.postponed
            }
            assert fresh[carving.step(index).cells[0]] == extreme(fresh.values())


def test_the_scores_mean_what_the_papers_say(partition):
    options = Options(order=("depth", "ndepth", "dof", "volume"))
    carving = carve(partition, options)
    free = (carving.faces_at(0) == CANDIDATE_FACE) | (
        partition.is_sheet & (carving.faces_at(0) > 0)
    )
    candidates = free[partition.tetrahedron_faces]
    for t, scores, _ in carving.queue_at(0):
        volume = partition.cells.volumes[t]
        assert scores == {"depth": 1, "ndepth": -1, "dof": candidates[t].sum(), "volume": volume}
    convex = carve(partition, Options(order=("curvature",))).queue_at(0)
    assert min(candidate.scores["curvature"] for candidate in convex) > -1e-6


def test_the_2013_order_repairs_too():
    repaired(shapes.tube(), 216, preset="paper", order=ORDER_2013)


def test_an_unknown_order_is_named(partition):
    with pytest.raises(CitymendError, match="'size:up' is no carving order"):
        carve(partition, Options(order=("size:up",)))


def test_an_override_leaves_the_earlier_steps_as_they_were(partition):
    plain = carve(partition)
    index = max(i for i in range(len(plain)) if plain.step(i).reason == "free")
    t = plain.step(index).cells[0]
    forced = carve(
        partition, overrides=[Override("preserve", as_point(partition.cells.centres[t]))]
    )
    assert ((t,), "preserved", "override") in [forced.step(i)[:3] for i in range(len(forced))]
    assert forced.step(0) == plain.step(0)


def test_a_box_override_fills_the_courtyard():
    edits = Edits(overrides=(Override("preserve", (3, 3, 0), corner=(6, 6, 3)),))
    repaired(shapes.tube(), 243, edits)
    unit = unit_of(shapes.tube())
    assert replay_unit(unit, edits=edits).shown.change == repair_unit(unit, edits=edits).change


def test_an_override_carves_a_valid_building():
    stepped = unit_of(prism([(0, 0), (6, 0), (6, 2), (2, 2), (2, 6), (0, 6)]))
    outcome = repair_unit(stepped, edits=Edits(overrides=(Override("carve", (5.9, 0.2, 2.8)),)))
    assert outcome.status == "repaired"
    assert outcome.change.volume < 59


def test_an_override_that_cannot_be_followed_is_explained():
    far = Override("preserve", (50, 50, 50))
    (note,) = carve(tetrahedra_of(shapes.tube()), overrides=[far]).notes
    assert "outside all cells" in note

    options = Options(preset="paper")
    partition = tetrahedra_of(shapes.boxes_on_an_edge(), guided=False)
    notches = [
        Override("carve", (2, 0, 0), corner=(4, 2, 2)),
        Override("carve", (0, 2, 0), corner=(2, 4, 2)),
    ]
    assert any("would touch itself" in note for note in carve(partition, options, notches).notes)


def test_an_override_that_cuts_into_the_solid_does_not_hollow_it_out():
    partition = tetrahedra_of(house(12, 20) + box((12, 4, 0), (16, 9, 2)))
    plain, cells = carve(partition), partition.cells
    cell = next(cell for cell in cells.border if plain.inside[cell])
    cut = carve(partition, overrides=[Override("carve", as_point(cells.centres[cell]))])
    assert np.flatnonzero(plain.inside & ~cut.inside).tolist() == [cell]
