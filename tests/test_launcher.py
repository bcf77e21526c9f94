"""run.py, which `./run` and `run.cmd` call."""

import runpy
import site
import sys
from pathlib import Path

LAUNCHER = runpy.run_path(str(Path(__file__).parent.parent / "run.py"))


def test_the_source_is_found_in_any_code_page_below_a_home_with_accents(tmp_path, monkeypatch):
    source, packages = tmp_path / "Zoë/engine", tmp_path / "Zoë/.venv/Lib/site-packages"
    source.mkdir(parents=True)
    packages.mkdir(parents=True)
    (file := packages / "_editable_impl_citymend.pth").write_text(str(source), "utf-8")

    for _ in range(2):
        LAUNCHER["make_paths_relative"](packages)

    monkeypatch.setattr(sys, "path", list(sys.path))
    site.addsitedir(str(packages))
    assert file.read_bytes().isascii()
    assert sys.path[-1] == str(source)
