"""The real program with the real engine: any number of jobs, pipes, and no display."""

import json
import os
import subprocess
import sys

import pytest

from tests.cli.program import complete, started
from tests.runs.towns import street, write_town


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A town, and its repair by one job with no display."""
    folder = tmp_path_factory.mktemp("town")
    write_town(folder / "town.city.jsonl", street(150))
    bare = {name: value for name, value in os.environ.items() if "DISPLAY" not in name}
    line = "repair town.city.jsonl -o one.city.jsonl --jobs 1 --report one.json"
    assert complete(line, folder, env=bare).returncode == 0
    return folder


def test_the_output_is_the_same_for_any_number_of_jobs(folder):
    complete("repair town.city.jsonl -o three.city.jsonl --jobs 3 --report three.json", folder)
    for extension in ("city.jsonl", "json"):
        one, three = (folder / f"{name}.{extension}" for name in ("one", "three"))
        assert one.read_bytes() == three.read_bytes()


def test_a_line_comes_out_of_the_pipe_before_the_next_goes_in(folder):
    lines = (folder / "town.city.jsonl").read_text().splitlines(keepends=True)
    expected = (folder / "one.city.jsonl").read_text().splitlines(keepends=True)
    with started("repair - -o - --jobs 1", folder) as run:
        run.stdin.write("".join(lines[:3]))
        run.stdin.flush()
        early = [run.stdout.readline() for _ in range(3)]
        rest, summary = run.communicate("".join(lines[3:]))
    assert run.returncode == 0
    assert [*early, *rest.splitlines(keepends=True)] == expected
    assert json.loads(early[2]) != json.loads(lines[2])
    assert "Standard input: 150 units" in summary


def test_the_engine_imports_nothing_that_needs_a_display():
    program = (
        "import pkgutil, sys, importlib, citymend\n"
        "for module in pkgutil.walk_packages(citymend.__path__, 'citymend.'):\n"
        "    if not any(word in module.name for word in ('__main__', 'ifc', 'bim')):\n"
        "        importlib.import_module(module.name)\n"
        "print({'PySide6', 'vtkmodules', 'pyvista', 'OpenGL'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"
