"""With no compiled code on disk, small work is done as Python, and gives the same bytes."""

import json
import os
import subprocess
import sys

import pytest

import citymend_assets
from citymend.runs.workers import COMPILE_NOTICE


def citymend(folder, arguments, **variables):
    """What a command says, and the files that it writes."""
    folder.mkdir()
    done = subprocess.run(
        [sys.executable, "-m", "citymend", *map(str, arguments), "--report", "report.json"],
        cwd=folder,
        env={**os.environ, **variables},
        capture_output=True,
        text=True,
    )
    return done.stderr, {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.mark.parametrize(
    ("sample", "flags"),
    [
        ("house", ["-o", "out.gml"]),
        ("house", ["-o", "out.obj", "--method", "kinetic"]),
        ("district", ["-o", "out.city.json"]),
    ],
)
def test_a_first_repair_waits_for_no_compiler_and_matches_a_later_one(tmp_path, sample, flags):
    arguments = ["repair", citymend_assets.path(f"samples/{sample}.city.json"), *flags]
    fresh = {"NUMBA_CACHE_DIR": str(tmp_path / "empty"), "CITYMEND_COMPILE": ""}
    if sample == "district" or "kinetic" in flags:  # a slow machine would compile that much work
        fresh["NUMBA_DISABLE_JIT"] = "1"

    said, first = citymend(tmp_path / "first", arguments, **fresh)
    _, later = citymend(tmp_path / "later", arguments, CITYMEND_COMPILE="1")

    assert COMPILE_NOTICE not in said
    assert json.loads(first["report.json"])["summary"]["statuses"]["repaired"]
    assert first == later
