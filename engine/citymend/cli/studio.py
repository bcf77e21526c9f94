"""Open the studio, which is imported late since the engine must work without it."""

import importlib
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from types import ModuleType

import typer

from citymend.model.errors import CitymendError


def has_display() -> bool:
    """Whether a window could open."""
    if sys.platform in ("win32", "darwin"):
        return True
    return bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def studio_module(name: str) -> ModuleType:
    """A module of the studio. Raises CitymendError if a system library is missing."""
    with _import_errors():
        return importlib.import_module(f"citymend_studio.{name}")


@contextmanager
def _import_errors() -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        raise CitymendError(
            f"The studio cannot be loaded ({error}). In a checkout, ./run installs or names the "
            "system packages that it needs. validate and repair work without them."
        ) from None


def open_studio(file: Path | None) -> int:
    """Run the studio or, with no display and no file, show what the command line does."""
    if has_display():
        with _import_errors():  # VTK is imported once the workers have started
            return int(studio_module("app").main(file))
    if file:
        raise CitymendError(
            f"{file}: there is no display on which to open the studio. "
            "citymend validate and citymend repair need none."
        )
    _repair_samples()
    return 0


def _repair_samples() -> None:
    import shutil

    from citymend.cli.execution import execute_plan
    from citymend.cli.flags import RunFlags
    from citymend.runs.job import Job
    from citymend.runs.plan import plan_writing

    typer.echo("There is no display, so the studio cannot open. Repairing its samples instead.")
    assets = importlib.import_module("citymend_assets")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for name in ("house.city.json", "district.city.json"):
            typer.echo()
            shutil.copyfile(assets.path(f"samples/{name}"), name)
            plan = plan_writing([Path(name)], f"repaired-{name}")
            execute_plan(plan, Job("repair"), RunFlags(), advise=False)
    typer.echo("\nTo repair a file of your own: citymend repair INPUT -o OUTPUT")
