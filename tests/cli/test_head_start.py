"""The workers that are started before the command line is parsed."""

import subprocess
import sys
from pathlib import Path

import pytest

from citymend.cli import head_start


@pytest.mark.parametrize(
    ("words", "guess"),
    [
        ("small.gml -o large.gml -j 8", (8, 1)),
        ("--jobs=8 large.gml --method local", (8, 3)),
        ("-j2 . -o out", (2, 2)),
        ("- -o - -j8", (8, 1)),
        ("large.ifc missing.gml -j8", (8, 0)),
        ("large.gml --scheduler somewhere", (0, 0)),
        ("large.gml --help", (0, 0)),
        ("large.gml --jobs many", (0, 0)),
        ("large.gml --jobs -1", (0, 0)),
        ("large.gml -o", (0, 0)),
    ],
)
def test_workers_are_started_for_the_inputs_alone(tmp_path, monkeypatch, capsys, words, guess):
    monkeypatch.chdir(tmp_path)
    Path("large.gml").write_bytes(bytes(1_200_000))
    if words.startswith("small"):
        Path("small.gml").write_bytes(bytes(10))
    if "ifc" in words:
        Path("large.ifc").write_bytes(b"ISO-10303-21;" + bytes(1_200_000))
    assert head_start.guess_workers(words.split()) == guess
    assert capsys.readouterr() == ("", "")


def test_the_run_takes_over_workers_that_started_before_any_large_import():
    program = f"""
import sys
from citymend.cli import head_start
head_start.begin(["validate", {__file__!r}, "-j1"])
assert not {{"typer", "numpy"}} & set(sys.modules)
(begun,) = head_start._started
with head_start.take_workers(1, 7.0, print) as workers:
    assert (workers, workers.time_limit) == (begun, 7.0)
"""
    subprocess.run([sys.executable, "-c", program], check=True)
