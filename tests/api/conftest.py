import pytest

from citymend.api import pool


@pytest.fixture(autouse=True)
def shared_worker(warm_worker, monkeypatch, tmp_path):
    monkeypatch.setattr(pool, "_kept", warm_worker)
    monkeypatch.chdir(tmp_path)
