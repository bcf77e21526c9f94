"""Opening and writing files, with no window."""

import json
import os
import zipfile

import pytest
from PIL import Image

from citymend.model.errors import CitymendError
from citymend.studio_api.files import load_project, read_report
from citymend_studio.state import editing, files
from citymend_studio.state.activities import Activity
from citymend_studio.state.session import Session
from tests.studio.textured import paint


def zipped(path, *members):
    with zipfile.ZipFile(path, "w") as archive:
        for member in members:
            archive.write(member, member.name)
    return path


@pytest.mark.parametrize("write", [files.save, files.export])
def test_the_archive_that_holds_the_input_is_never_overwritten(pools, house, district, write):
    archive = zipped(house.with_name("tiles.zip"), house, district)
    session, failures, before = Session(pools), [], archive.read_bytes()
    session.events.failed.connect(failures.append)
    files.open_file(session, archive / house.name)
    session.jobs.wait()
    write(session, archive)
    session.jobs.wait()
    assert archive.read_bytes() == before
    assert len(failures) == 1 and archive.name in failures[0]


def test_a_project_is_saved_again_after_its_source_has_gone(opened, house):
    session, project = opened(house), house.with_name("work.citymend")
    files.save(session, project)
    house.unlink()
    editing.decide(session, "leave")
    assert files.save(session, project)
    assert load_project(project).units["house", "2"].edits.decision == "leave"
    session.jobs.wait()


def test_images_in_an_archive_are_read(opened, house):
    image = paint(house)
    archive = zipped(house.with_name("house.zip"), house, image)
    with Image.open(image) as painted:
        colour = painted.getpixel((0, 0))
    image.unlink()
    (pixels,) = opened(archive).selection.model.pixels.values()
    assert (pixels == colour).all()


def test_a_model_with_an_attribute_named_units_is_no_report(opened, district):
    model = json.loads(district.read_bytes())
    model["CityObjects"]["barn"]["attributes"] = {"units": ["1A", "1B"]}
    district.write_text(json.dumps(model, sort_keys=True))  # which puts its type near the end
    assert len(opened(district).city.rows) == len(model["CityObjects"])


@pytest.mark.parametrize("damage", [{"reason": 5}, {"method": []}, {"status": "broken"}])
def test_a_damaged_report_is_refused_by_name(house, damage):
    record, report = {"id": "house", "lod": "2", "status": "review"}, house.with_name("bad.json")
    report.write_text(json.dumps({"version": 1, "input": house.name, "units": [record | damage]}))
    with pytest.raises(CitymendError, match=r"bad\.json"):
        read_report(report)


def test_a_job_that_loses_its_worker_names_its_file(pools, house):
    session, failures = Session(pools), []
    session.events.failed.connect(failures.append)
    session.activities.start(
        Activity("Opening", house), pools.files.submit(os._exit, 3), pytest.fail
    )
    session.jobs.wait()
    assert failures == [f"{house}: opening failed: crashed (exit status 3)"]
