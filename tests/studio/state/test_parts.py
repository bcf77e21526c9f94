"""The studio repairs a building's parts, and labels valid units, as the command line does."""

from dataclasses import replace

from citymend.model.options import Options
from citymend.runs.job import Job
from citymend.runs.run import run_file
from citymend_studio.state import batch, editing, files
from tests.buildings import box
from tests.cli.test_labels import write_parts


def test_the_studio_writes_the_bytes_of_a_run(opened, pools, tmp_path):
    source, options = tmp_path / "a.city.json", Options(labels="fill")
    lower = [replace(face, label=None) for face in box()]
    upper, shed = box((1, 1, 2), (3, 2, 4))[1:], box((9, 0, 0), (12, 3, 2))
    write_parts(source, lower=lower, upper=upper, shed=shed)
    session = opened(source)
    editing.set_options(session, options)
    session.jobs.wait()
    batch.repair_all(session)
    session.jobs.wait()
    assert [row.status for row in session.city.rows] == ["repaired", "repaired", "valid"]
    assert not batch.can_repair(session)
    files.export(session, tmp_path / "studio.city.json")
    session.jobs.wait()
    run_file(source, tmp_path / "run.city.json", Job("repair", options), pools.batch)
    written = (tmp_path / "studio.city.json").read_bytes()
    assert written == (tmp_path / "run.city.json").read_bytes()
    assert b"ClosureSurface" in written
