"""Finding what is wrong, what has changed, and why."""

import json

import numpy as np
from PySide6.QtCore import QPoint

from citymend.model.fault import Fault
from citymend.model.outcome import Outcome
from citymend_authoring.__main__ import city_json
from citymend_authoring.parts import box, flip, gabled, move, without
from citymend_studio.state import editing, explaining
from citymend_studio.state.fault_groups import fault_groups
from tests.studio.test_window import pixels


def written(folder, **buildings):
    (path := folder / "own.city.json").write_text(city_json("Own", buildings))
    return path


def green_share(driver):
    red, green, blue = pixels(driver).T
    return ((green > red + 40) & (green > blue + 25)).mean()


def test_the_camera_opens_on_the_far_side_and_keys_go_through_the_changes(studio, tmp_path):
    path = written(tmp_path, house=flip(without(gabled(10, 8, 4, 7), "north"), "roof"))
    driver = studio(path, turning=True)
    driver.press("Ctrl+3")
    assert driver.viewport.eye.eye[1] > driver.local((0, 8, 0))[1] and green_share(driver) > 0.01

    bar = driver.window.playback_bar
    driver.press(".")
    assert (bar.heading.text(), bar.sentence.text()) == (
        "Change 1 of 2",
        "Added: 1 polygon, 40.00 m².",
    )
    assert np.allclose(driver.viewport.eye.focus, driver.local((5, 8, 2)))
    driver.press(".")
    assert driver.viewport.eye.axes[2] @ (0, -3, 4) > 2  # it looks at the roof that was turned
    driver.press(",", "Esc")
    assert bar.heading.text().startswith("Before and after · 2 changes")


def test_hundreds_of_faults_are_grouped_by_kind_and_place(opened, tmp_path):
    model = opened(written(tmp_path, block=box(0, 0, 30, 30, 9))).selection.model
    crossings = [Fault(306, "", (i % 2 * 29 + i / 400, 29.0, 8.0)) for i in range(401)]
    outcome = Outcome("failed", (*crossings, Fault(302, "", (1.0, 1.0, 0.0))))
    hole, crossing = fault_groups(outcome, model)
    assert (hole.faults, hole.parts) == ((401,), ())
    assert [(part.place, len(part.faults), len(part.parts)) for part in crossing.parts] == [
        ("North-west, at the top", 201, 201),
        ("North-east, at the top", 200, 200),
    ]


def test_the_errors_unfold_and_the_list_counts_them(studio):
    driver = studio()
    errors, faults = driver.window.inspector.errors.list, driver.session.selection.outcome.errors
    kinds = len({fault.code for fault in driver.session.selection.faults})
    assert len(errors.items) == kinds < len(faults)
    assert driver.window.sidebar.buildings.rows.index(0, 2).data() == str(len(faults))
    driver.click_item(errors, "Shell intersects")
    assert len(driver.session.view.marked_faults) == sum(fault.code == 306 for fault in faults)
    assert any(item.indent for item in errors.items)
    driver.press("Esc")
    assert len(errors.items) == kinds


def test_scattered_buildings_have_marks_that_can_be_clicked(studio, tmp_path):
    open_box = without(box(0, 0, 8, 8, 5), "roof")
    driver = studio(written(tmp_path, a=open_box, b=move(open_box, 40_000, 9_000)))
    red, green, _ = pixels(driver).T
    assert (red > green + 60).sum() > 50
    driver.click(driver.viewport, driver.pixel_of(driver.session.city.boxes[1, 0]) + QPoint(3, 2))
    assert driver.session.selection.model.unit.id == "b"


def test_a_click_says_why_and_goes_to_the_step(studio):
    driver = studio()
    session, steps = driver.session, driver.session.replay.steps
    driver.press("4")
    pixel = driver.pixel_of(driver.local((7.0, -1.5, 4.0)))
    cell = driver.under(pixel)[0]
    words = driver.ask_why(pixel)
    assert cell in steps[session.playback.position].cells
    assert (
        words.startswith(f"Tetrahedron {cell}") and f"step {session.playback.position + 1}" in words
    )

    driver.press("5")
    words = driver.ask_why(driver.pixel_of(driver.local((13, 4, 2))))  # the gable that was missing
    step = steps[session.playback.position]
    assert (session.view.stage, step.action) == ("carving", "preserved")
    assert words.startswith("This face is new") and words.endswith(step.sentence)
    assert not session.project.history.index


def test_each_answer_names_what_really_decided(opened, district):
    def why(name, kind, wanted, method="auto"):
        session, said = opened_district, []
        session.select(session.city.index[name, "2"])
        editing.choose_method(session, method)
        session.set_view(mode="before-after")
        session.jobs.wait()
        session.events.noticed.connect(said.append)
        result = session.replay.result
        mesh = session.selection.model.mesh if kind == "input" else result.mesh
        number = (
            0
            if kind == "cell"
            else (result.fates if kind == "input" else result.roles).index(wanted)
        )
        explaining.explain(session, kind, number, mesh.place_on(number))
        return said[0], session.view.mode

    opened_district = opened(district)
    assert why("barn", "result", "added") == (
        "This face is new. It was made by local repair to close the shell.",
        "before-after",
    )
    assert "buried" in why("inner-wall", "input", "dropped")[0]
    assert "takes its place" in why("doubled-roof", "input", "dropped")[0]
    for method in ("shrinkwrap", "kinetic"):
        words, _ = why("corner-shed", "cell", None, method)
        assert "graph cut" in words and "votes" in words and "constraint" not in words


def test_the_attributes_and_the_coordinates_are_the_files(studio, house):
    model = json.loads(house.read_bytes())
    model["transform"]["translate"] = [85_000, 446_000, 2]
    model["CityObjects"]["house"]["attributes"] = {"name": "<b>Inn</b>", "roof": {"slope": 41.5}}
    house.write_text(json.dumps(model))
    driver = studio(house)
    table = driver.window.inspector.attributes.table
    driver.click_tab(driver.window.inspector.attributes)
    items = map(table.topLevelItem, range(table.topLevelItemCount()))
    shown = {item.text(0): item.text(1) for item in items}
    assert (shown["name"], shown["roof.slope"]) == ("<b>Inn</b>", "41.5")

    point = (85_011.5, 446_000, 4)
    driver.move(driver.viewport, driver.pixel_of(driver.local(point)))
    read = [float(word) for word in driver.window.status.coordinates.text().split(",")]
    assert np.allclose(read, point, rtol=0, atol=0.08)
