import hashlib
import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from citymend.model.edits import DrawnFace, Edits, Override, Relabel, VertexMove
from citymend.model.errors import CitymendError
from citymend.model.fingerprints import fingerprint
from citymend.model.frame import Frame
from citymend.model.options import Options
from citymend.model.tolerances import Tolerances
from citymend.runs.project import load_project, new_project, save_project
from tests.buildings import box, unit_of

VERSION_1 = Path(__file__).parent / "fixtures" / "version-1.citymend"
UNIT = unit_of(box())
OPTIONS = Options(disabled=frozenset({"g1", "t3"}), tolerances=Tolerances(planarity=0.05))
OWN_OPTIONS = Options(method="kinetic", smoothness=0.25)
EDITS = Edits(
    overrides=(
        Override("carve", (1.0, 1.5, 0.5), radius=0.25),
        Override("preserve", (0.0, 0.0, 0.0), corner=(1.0, 1.0, 1.0)),
    ),
    ignored=((2.0, 0.0, 1.0),),
    closed=((4.0, 1.5, 1.0),),
    labels=(Relabel((2.0, 1.5, 2.0), "OuterFloorSurface"),),
    decision="accept",
)


@pytest.fixture
def project(tmp_path):
    source = tmp_path / "site" / "tiles" / "Zürich 1.gml"
    source.parent.mkdir(parents=True)
    source.write_text("the city")
    return new_project(source, OPTIONS).with_edits(UNIT, EDITS, OWN_OPTIONS)


def test_a_version_1_file_opens_and_its_edits_still_fit():
    project = load_project(VERSION_1)
    assert project.source == VERSION_1.resolve().parent / "tiles" / "Zürich 1.gml"
    assert project.options.disabled == {"g1", "t3"}
    assert project.options.tolerances.planarity == 0.05
    assert project.options.fallback  # its stored order is not one that the user gave
    options, edits = project.steering(UNIT)
    assert (options.method, options.smoothness, edits) == ("kinetic", 0.25, EDITS)


def test_a_project_comes_back_and_moves_with_its_source(project, tmp_path):
    save_project(project, tmp_path / "site" / "work.citymend")
    assert load_project(tmp_path / "site" / "work.citymend") == project
    (tmp_path / "site").rename(tmp_path / "moved")
    moved = load_project(tmp_path / "moved" / "work.citymend")
    assert hashlib.sha256(moved.source.read_bytes()).hexdigest() == moved.source_hash


def test_edits_of_a_changed_building_are_stale_and_left_out(project):
    taller = unit_of(box(high=(4, 3, 2.001)))
    assert project.is_stale(taller)
    assert project.steering(taller) == (OPTIONS, Edits())
    assert not project.is_stale(unit_of(box(), "B2"))


def test_clearing_edits_forgets_the_unit(project):
    assert not project.with_edits(UNIT, Edits()).units


def test_the_fingerprint_ignores_the_frame_and_the_order_of_polygons():
    origin = np.array([91000.00005, 435000.125, 0.0])
    there = unit_of(box(origin, origin + np.array([4, 3, 2])))
    local = replace(unit_of(box()[::-1]), frame=Frame(origin))
    assert fingerprint(there) == fingerprint(local) != fingerprint(UNIT)


def test_a_failed_save_leaves_the_earlier_file(project, tmp_path, monkeypatch):
    path = tmp_path / "work.citymend"
    path.write_text("earlier")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(CitymendError, match=r"work\.citymend"):
        save_project(project, path)
    assert path.read_text() == "earlier"
    assert {entry.name for entry in tmp_path.iterdir()} == {"site", "work.citymend"}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 3', "upgrade"),
        ("citymend-project", "other", "not a citymend project"),
        ('"units"', "", "damaged"),
        ('"carve"', '"melt"', "'melt' is not one of"),
        ('"path"', '"file"', "'path' is missing"),
        ('"radius": 0.25', '"radius": "wide"', "expected float"),
        ('"units": [', '"units": [3, ', "damaged"),
    ],
)
def test_a_bad_file_gets_a_clear_message(tmp_path, old, new, message):
    path = tmp_path / "bad.citymend"
    path.write_text(VERSION_1.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(CitymendError, match=rf"bad\.citymend: .*{message}"):
        load_project(path)


def test_a_project_written_by_hand_needs_no_hashes(tmp_path):
    edits = {
        "drawn": [{"ring": [[0, 0, 0], [1, 0, 0], [1, 0, 1]], "label": "WallSurface"}],
        "moved": [{"from": [0, 0, 9], "to": [0, 0, 2]}],
        "ground": 0,
    }
    units = [{"id": "B1", "lod": 2, "edits": edits}]
    content = {"format": "citymend-project", "version": 2, "source": {"path": "a"}, "units": units}
    (tmp_path / "p").write_text(json.dumps(content))
    project = load_project(tmp_path / "p")
    assert project.steering(UNIT)[1] == Edits(
        drawn=(DrawnFace(((0, 0, 0), (1, 0, 0), (1, 0, 1)), "WallSurface"),),
        moved=(VertexMove((0, 0, 9), (0, 0, 2)),),
        ground=0.0,
    )
    save_project(project, tmp_path / "p")
    assert edits.items() <= json.loads((tmp_path / "p").read_text())["units"][0]["edits"].items()
