"""Buildings that only a person can finish: the tools that change the input, and stored solids."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from citymend.formats.document import CityObject
from citymend.formats.export import export
from citymend.runs.project import load_project
from citymend_studio.state import editing, files
from tests.buildings import box, house, prism
from tests.cli.conftest import cli  # noqa: F401
from tests.pipeline.checks import solid_unit
from tests.studio.saved import saved_unit, valid_volume

FIXTURES = Path(__file__).parent / "fixtures"
CTRL = Qt.KeyboardModifier.ControlModifier


def shifted(polygons, *offset):
    return [replace(p, rings=tuple(ring + offset for ring in p.rings)) for p in polygons]


def spiked():
    rings = [
        np.where((p.rings[0] == (6, 0, 3)).all(1)[:, None], (9, -2, 8), p.rings[0]) for p in house()
    ]
    return [replace(p, rings=(ring,)) for p, ring in zip(house(), rings, strict=True)]


def open_corner():
    """The walls at one corner are missing, and the roof may overhang a diagonal wall there."""
    outline = [(0, 0), (3, 0), (6, 0), (6, 3), (6, 6), (0, 6)]
    floor, top, *walls = prism(outline)
    return [floor, top, walls[0], *walls[3:]]


def write(path, **buildings):
    export(
        path,
        [
            CityObject(name, units=[solid_unit(faces, name=name)])
            for name, faces in buildings.items()
        ],
    )
    return path


@pytest.fixture
def street(tmp_path):
    mislabelled = [replace(p, label="WallSurface") if i == 1 else p for i, p in enumerate(house())]
    return write(
        tmp_path / "street.gml",
        roof=house()[1:3],
        neighbour=box((6, 0, -1), (10, 10, 2)),
        spike=shifted(spiked(), 100, 0, 0),
        corner=shifted(open_corner(), 200, 0, 0),
        label=shifted(mislabelled, 300, 0, 0),
    )


def show(driver, name):
    driver.select(name)
    driver.press("Ctrl+2")


def type_text(driver, text):
    """Enter goes to the tool's field, and Enter in the field applies it."""
    QTest.keyClick(driver.viewport, Qt.Key.Key_Return)
    QTest.keyClicks(QApplication.focusWidget(), f"{text}\r")
    driver.wait_idle()


def pixel(driver, *point):
    return driver.pixel_of(driver.local(point))


def readout(driver, *point):
    driver.move(driver.viewport, pixel(driver, *point))
    return driver.window.scene.settings.readout.text()


def test_four_faults_are_put_right_saved_reopened_and_replayed(studio, street, tmp_path, cli):  # noqa: F811
    driver = studio(street)
    show(driver, "roof")
    driver.press("Z")  # 1
    driver.click_at((8, 0, 1))  # 2: the neighbour's wall
    assert driver.session.selection.edits.ground == -1

    show(driver, "spike")
    driver.press("M")  # 1
    driver.drag(
        driver.viewport, *(pixel(driver, *p) for p in ((109, -2, 8), (108, 0, 5), (106, 0, 3.05)))
    )  # 2

    show(driver, "corner")
    driver.press("Y")  # 1
    driver.click_at((203, 0, 3))  # 2
    driver.click_at((206, 3, 3))  # 3
    driver.press("Return")  # 4

    show(driver, "label")
    driver.press("R")  # 1
    driver.choose(driver.window.scene.settings.controls["label"].field, "Roof")  # 2
    driver.click_at((304.5, 5, 4))  # 3
    assert len(driver.session.project.history.entries) == 5

    project, output = tmp_path / "work.citymend", tmp_path / "studio.gml"
    driver.press("Ctrl+S")
    driver.name_file(project)
    driver.press("Ctrl+E")
    driver.name_file(output)
    volumes = {"roof": 300, "spike": 240, "corner": 108 - 13.5, "label": 240}
    assert {name: valid_volume(saved_unit(output, name)) for name in volumes} == pytest.approx(
        volumes
    )
    assert [p.label for p in saved_unit(output, "label").shape.polygons].count("RoofSurface") == 2
    stored = {key[0] for key, own in load_project(project).units.items() if own.edits.solid}
    assert stored == {"roof", "spike", "corner"}

    driver.open(project)
    driver.press("Ctrl+E")
    driver.name_file(tmp_path / "reopened.gml")
    assert cli(f"repair {street} -o replayed.gml --edits {project}").status == 0
    content = json.loads(project.read_text("utf-8"))
    del content["source"]["sha256"]
    for unit in content["units"]:
        del unit["fingerprint"], unit["edits"]["solid"]
    project.write_text(json.dumps(content))
    assert cli(f"repair {street} -o anew.gml --edits {project}").status == 0
    for name in ("reopened.gml", "replayed.gml", "anew.gml"):
        assert (tmp_path / name).read_bytes() == output.read_bytes(), name


def test_places_are_typed_and_points_snap(studio, street):
    driver = studio(street)
    show(driver, "spike")
    driver.press("M")
    driver.click_at((109, -2, 8))
    assert driver.window.scene.settings.controls["place"].field.text() == "109, -2, 8"
    type_text(driver, "106, 0")
    assert "x, y, z" in driver.window.scene.notice.text.text()
    QApplication.focusWidget().selectAll()
    QTest.keyClicks(QApplication.focusWidget(), "106 0 3\r")
    driver.wait_idle()
    assert driver.result.volume == pytest.approx(240)

    driver.press("Shift+M")
    assert readout(driver, 106, 6, 1.5) == "Face · area 30.00 m² · slope 90.0°"
    driver.click_at((100, 0, 0))
    assert readout(driver, 106, 0, 0).startswith("Distance 6.000 m")
    driver.click_at((106, 0, 0))
    driver.press("T")  # the points outlast a change of the view
    assert readout(driver, 106, 0, 3) == "Length 9.000 m · angle 90.0° · area 9.00 m²"

    driver.press("T", "Y")
    driver.click_at((102, 0, 2))
    x, _, z = driver.viewport.picks_at(QPointF(pixel(driver, 102, 0, 2)))[0].point
    for place, snap, axis, value in (
        ((102.02, 0, 1), "Plumb", 0, x),
        ((104.5, 0, 2.02), "Level", 2, z),
        ((106, 5, 3.02), "Edge", 2, driver.local((0, 0, 3))[2]),
    ):
        pick = driver.viewport.picks_at(QPointF(pixel(driver, *place)))[0]
        assert (pick.snap, pick.point[axis]) == (snap, pytest.approx(value))


def test_a_face_is_extended_and_a_cut_keeps_the_clicked_side(studio, tmp_path):
    faces = prism([(0, 0), (9, 0), (9, 3), (6, 3), (6, 6), (0, 6)])
    faces[2] = replace(faces[2], rings=(faces[2].rings[0] * (1, 1, 0.5),))
    driver = studio(write(tmp_path / "a.city.json", B1=faces))
    driver.press("Shift+E")
    assert readout(driver, 4, 0, 0.7) == "Grows by 13.50 m²"
    driver.click_at((4, 0, 0.7))
    assert "added" not in driver.result.roles

    driver.press("Shift+C")
    driver.choose(driver.window.scene.settings.controls["plane"].field, "Three points")
    for point in ((9, 0, 3), (9, 0, 0), (0, 6, 3), (2, 0, 1)):
        driver.click_at(point)
    assert driver.result.volume == pytest.approx(81)
    driver.press("Ctrl+Z")
    driver.choose(driver.window.scene.settings.controls["plane"].field, "A face")
    driver.press("T")
    driver.move(driver.viewport, pixel(driver, 6, 4.5, 1))
    driver.press("]", "]")
    driver.click_at((6, 4.5, 1))
    driver.click_at((2, 0, 1))
    assert driver.result.volume == pytest.approx(108)


def test_one_fix_goes_to_all_the_selected_units(studio, tmp_path):
    roofs = {name: shifted(house()[1:3], 50 * i, 0, i) for i, name in enumerate("ABC")}
    driver = studio(write(tmp_path / "roofs.city.json", **roofs))
    session, queue = driver.session, driver.window.sidebar.queue.list
    driver.press("Ctrl+R", "N")
    driver.click(queue.viewport(), queue.visualRect(queue.model().index(2)).center(), CTRL)
    driver.press("Z")
    type_text(driver, "0")
    assert [row.status == "repaired" for row in session.project.rows] == [True, False, True]

    controls = driver.window.scene.settings.controls
    driver.press("R")
    driver.choose(controls["scope"].field, "Same slope")
    driver.click_at((4.5, 5, 4))
    for own in session.project.with_solids().units.values():
        assert [p.label for p in own.edits.solid.solids[0][0]].count("ClosureSurface") == 2

    driver.press("Ctrl+Z", "Ctrl+Z", "Ctrl+A", "L")
    assert [row.status for row in session.project.rows] == ["skipped"] * 3
    assert len(session.project.history.entries) == 2


def test_a_coplanar_region_is_labelled_with_one_click(studio, tmp_path):
    driver = studio(
        write(tmp_path / "a.city.json", B1=prism([(0, 0), (3, 0), (6, 0), (6, 4), (0, 4)]))
    )
    controls = driver.window.scene.settings.controls
    driver.press("R")
    driver.choose(controls["scope"].field, "Coplanar")
    driver.choose(controls["label"].field, "Interior wall")
    driver.click_at((1, 0, 1))
    assert driver.result.labels.count("InteriorWallSurface") == 2


def test_installations_and_other_parts_stand_around_as_ghosts(opened, tmp_path):
    path = tmp_path / "a.city.json"
    write(
        path,
        B1=house(),
        chimney=box((2, 2, 4), (3, 3, 7)),
        near=box((7, 0, 0), (9, 2, 2)),
        far=box((70, 0, 0), (79, 2, 2)),
    )
    content = json.loads(path.read_bytes())
    content["CityObjects"]["chimney"] |= {"type": "BuildingInstallation", "parents": ["B1"]}
    content["CityObjects"]["B1"]["children"] = ["chimney"]
    path.write_text(json.dumps(content))
    selection = opened(path, "B1").selection
    ghosts = selection.surroundings
    centres = selection.model.unit.frame.to_file(ghosts.centres)
    assert np.allclose(centres, [(8, 1, 1), (2.5, 2.5, 5.5)])


def test_an_accepted_solid_outlasts_labels_and_options_but_not_a_new_shape(opened, tmp_path):
    session = opened(write(tmp_path / "a.city.json", B1=open_corner()), "B1")
    editing.decide(session, "accept")
    solid = session.selection.edits.solid
    editing.set_options(session, replace(session.selection.options, method="kinetic"))
    session.jobs.wait()
    assert session.selection.edits.solid == solid
    assert session.replay.result.outcome.method == solid.method != "kinetic"
    editing.commit(session, "Ground", replace(session.selection.edits, ground=-1.0))
    assert session.selection.edits.solid is None
    files.save(session, tmp_path / "early.citymend")
    session.jobs.wait()
    assert session.project.history.unsaved  # the file lacks the solid that has come since


def test_a_project_of_the_first_release_opens_whole(studio, tmp_path):
    """Its studio saved the fixture, which must never be made anew."""
    folder = shutil.copytree(FIXTURES, tmp_path / "old")
    driver = studio(folder / "version-1.citymend")
    session = driver.session
    assert "worked out anew" in driver.window.scene.notice.text.text()
    edited = {
        key[0]: session.city.rows[session.city.index[key]] for key in session.project.current.units
    }
    assert {name: row.status for name, row in edited.items() if row.status != "repaired"} == {
        "lone-wall": "skipped"
    }
    assert len(edited) == 6
    assert not session.project.history.unsaved
    driver.press("Ctrl+S")
    assert (
        sum(
            bool(own.edits.solid)
            for own in load_project(folder / "version-1.citymend").units.values()
        )
        == 4
    )
