from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from citymend.cli import execution
from citymend.cli.commands import run


@pytest.fixture
def cli(warm_worker, monkeypatch, capsys, tmp_path):
    """Runs a command line in this process and in `tmp_path`, on the shared worker."""
    monkeypatch.setattr(execution, "take_workers", lambda *_: nullcontext(warm_worker))
    monkeypatch.chdir(tmp_path)

    def call(line):
        status = run(line.split() if isinstance(line, str) else line)
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return call
