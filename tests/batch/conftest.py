import os
from pathlib import Path

import pytest

from citymend.batch.workers import Workers


@pytest.fixture(scope="package")
def engine():
    """One warm worker for all the tests that need the real repair."""
    with Workers(1) as workers:
        yield workers


@pytest.fixture
def sabotage(monkeypatch, tmp_path_factory):
    """Makes new workers misbehave; see saboteur/sitecustomize.py. Gives the saboteur's folder."""
    folder = tmp_path_factory.mktemp("saboteur")
    monkeypatch.setenv("SABOTEUR_FOLDER", str(folder))
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parent / "saboteur"), prepend=os.pathsep)
    return folder
