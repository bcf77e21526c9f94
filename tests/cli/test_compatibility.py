"""All that citymend 0.1 offered to scripts is still there. More may be added."""

import json
from pathlib import Path

from citymend.api import pool
from citymend.cli.commands import app
from tests.cli import interface

FIXTURES = Path(__file__).parent / "fixtures"
RELEASED = json.loads((FIXTURES / "interface-1.json").read_text())


def test_each_command_has_its_flags():
    flags = interface.flags(app)
    for command, released in RELEASED["flags"].items():
        assert set(released) <= set(flags[command]), command


def test_each_public_signature_takes_the_same_calls():
    signatures = interface.signatures()
    for name, released in RELEASED["signatures"].items():
        positional = [parameter for parameter in released if parameter[0] != "*"]
        assert signatures[name][: len(positional)] == positional, name
        assert set(released) <= set(signatures[name]), name
        assert all(new.endswith("=") for new in set(signatures[name]) - set(released)), name


def test_results_have_their_members_and_reports_their_keys(warm_worker, monkeypatch, tmp_path):
    monkeypatch.setattr(pool, "_kept", warm_worker)
    results = interface.results(FIXTURES / "street.city.json", tmp_path)
    for name, released in RELEASED["results"].items():
        assert set(released) <= set(results[name]), name
    columns = RELEASED["results"]["columns"]
    assert results["columns"][: len(columns)] == columns
