import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from citymend.cli import execution, studio
from citymend.cli.commands import app
from citymend.formats.options import ReadOptions
from citymend.model.options import ORDER_2013, Options
from citymend.model.tolerances import Tolerances
from citymend.runs.project import new_project, save_project
from tests.runs.towns import street, write_town


@pytest.fixture
def job_of(cli, monkeypatch, tmp_path):
    write_town(tmp_path / "a.json", street(1))
    jobs = []
    monkeypatch.setattr(execution, "execute_plan", lambda plan, job, *_: jobs.append(job))

    def parse(flags):
        assert cli(f"repair a.json -o b.json {flags}").status == 0
        return jobs.pop()

    return parse


def test_no_flags_give_the_defaults(job_of):
    assert (job_of("").options, job_of("").reading) == (Options(), ReadOptions())


def test_each_flag_reaches_the_options(job_of):
    job = job_of(
        "--method shrinkwrap --preset paper --order ndepth:asc,area --disable t1,G2 --disable g3 "
        "--weld 0.5cm --lambda 0.25 --resolve-overlaps --snap 2mm --planarity 1in --normals 5deg "
        "--id A,1 --id B --lod LoD2,1.2 --bbox=-1,2,3,4.5 --length-unit ft --up Y"
    )
    assert job.options == Options(
        method="shrinkwrap",
        preset="paper",
        order=("ndepth:asc", "area"),
        disabled=frozenset({"t1", "g2", "g3"}),
        weld=0.005,
        smoothness=0.25,
        resolve_overlaps=True,
        tolerances=Tolerances(0.002, 0.0254, 5.0),
        fallback=False,
    )
    assert job.reading == ReadOptions(
        frozenset({"A,1", "B"}), frozenset({"2", "1.2"}), (-1, 2, 3, 4.5), length_unit="ft", up="y"
    )
    assert job_of("--order 2013").options.order == ORDER_2013


def test_any_order_or_disabled_constraint_ends_the_fallback(job_of):
    alone = [job_of(flags).options.carves_alone for flags in ("", "--order 2018", "--disable t1")]
    assert alone == [False, True, True]


def test_a_flag_goes_on_top_of_a_profile_and_of_a_project(job_of, tmp_path):
    tolerances = job_of("--profile citydoctor --snap 0.004").options.tolerances
    assert tolerances.snap == 0.004
    assert tolerances.normals != Tolerances().normals
    own = Options(method="local", weld=0.01), ReadOptions(length_unit="cm")
    save_project(new_project(tmp_path / "a.json", *own), tmp_path / "p")
    job = job_of("--edits p --method kinetic")
    assert (job.options, job.reading) == (Options(method="kinetic", weld=0.01), own[1])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--snap 3kg", "the units are m, cm"),
        ("--snap=-1mm", "not negative"),
        ("--lambda nan", "finite"),
        ("--order tallest", "no carving order"),
        ("--disable t4", "no constraint"),
        ("--bbox 1,2,3", "bounding box"),
        ("--bbox a,b,c,d", "four numbers"),
        ("--jobs 0", "--jobs"),
        ("--time-limit 0", "more than 0"),
        ("--length-unit furlong", "unit of length"),
        ("--edits nothing.citymend", "nothing.citymend"),
        ("--report r.txt", ".json, .csv, .html or .gpkg"),
    ],
)
def test_a_wrong_flag_gets_a_message_and_no_output(cli, tmp_path, flags, message):
    write_town(tmp_path / "a.json", street(1))
    done = cli(f"repair a.json -o b.json {flags}")
    assert done.status == 2
    assert message in done.err
    assert [path.name for path in tmp_path.iterdir()] == ["a.json"]


@pytest.mark.parametrize(
    ("line", "file"), [("", None), ("studio", None), ("a.gml", "a.gml"), ("studio b", "b")]
)
def test_a_file_or_nothing_opens_the_studio(cli, monkeypatch, line, file):
    opened = []
    monkeypatch.setattr(studio, "open_studio", opened.append)
    assert cli(line).status == 0
    assert opened == [file and Path(file)]


def test_a_mistyped_command_is_not_taken_for_a_file(cli):
    done = cli("repiar a.gml")
    assert done.status == 2
    assert "repair" in done.err


def test_help_loads_none_of_the_engine():
    program = (
        "import sys; from citymend.cli.commands import run; run(['--help']); "
        "print({'numpy', 'numba', 'rich', 'lxml', 'psutil'} & set(sys.modules))"
    )
    out = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert "generalize" in out
    assert out.endswith("set()\n")


def test_the_manual_names_every_flag():
    manual = (Path(__file__).parents[2] / "docs" / "command-line.md").read_text("utf-8")
    commands = typer.main.get_command(app).commands.values()
    flags = {name for command in commands for flag in command.params for name in flag.opts}
    assert {flag for flag in flags if flag.startswith("--")} <= set(re.findall(r"--[\w-]+", manual))
