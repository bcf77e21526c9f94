"""Workers inside a program that embeds Python, and is `sys.executable` itself."""

import os
import sys

import pytest

from citymend.model.errors import CitymendError
from citymend.runs.processes import python, slot
from citymend.runs.retries import submit_with_retries
from citymend.runs.workers import Workers
from tests.runs import calls
from tests.runs.processes import needs_posix


def program(path, body):
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return str(path)


@pytest.mark.parametrize("host", ["qgis-bin.exe", "QGIS", "blender", ""])
def test_the_interpreter_of_the_installation_is_found(monkeypatch, tmp_path, host):
    monkeypatch.setattr(sys, "executable", host and str(tmp_path / host))
    with Workers(1) as workers:
        assert workers.run(os.getpid) != os.getpid()


def test_with_no_interpreter_the_error_says_what_to_set(monkeypatch, tmp_path):
    for name in ("executable", "exec_prefix", "base_exec_prefix"):
        monkeypatch.setattr(sys, name, str(tmp_path / "qgis"))
    monkeypatch.setattr(python.sysconfig, "get_config_var", lambda name: None)
    with pytest.raises(CitymendError, match=r"cannot find Python.*Set CITYMEND_PYTHON"):
        Workers(1)
    monkeypatch.setenv("CITYMEND_PYTHON", str(tmp_path / "absent"))
    with pytest.raises(CitymendError, match="absent, which is no program"):
        Workers(1)


@needs_posix
def test_the_chosen_interpreter_is_used_whatever_it_prints_first(monkeypatch, tmp_path):
    body = f'printf "Welcome\\nto QGIS"; CHOSEN=yes exec "{sys.executable}" "$@"'
    monkeypatch.setenv("CITYMEND_PYTHON", program(tmp_path / "wrapper", body))
    with Workers(1) as workers:
        assert workers.run(os.getenv, "CHOSEN") == "yes"


@needs_posix
@pytest.mark.parametrize(
    ("body", "cause"),
    [("echo a window; sleep 600; true", "did not answer in 1 s"), ("exit 3", "exit status 3")],
)
def test_a_program_that_never_becomes_a_worker_gives_an_error(monkeypatch, tmp_path, body, cause):
    monkeypatch.setenv("CITYMEND_PYTHON", program(tmp_path / "host", body))
    monkeypatch.setattr(slot, "START_LIMIT", 1.0)
    with Workers(1) as workers, pytest.raises(CitymendError, match=f"{cause}. Set CITYMEND_PYTHON"):
        submit_with_retries(workers, calls.attempt_in_order, {"first": os.getpid}).result()
