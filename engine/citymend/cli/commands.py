"""The commands. Each imports the engine only when it runs, so that help comes at once."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from citymend.cli import flags, quantities
from citymend.cli.flag_groups import with_groups
from citymend.cli.progress import ProgressDisplay, error_line, printable
from citymend.cli.studio import studio_module
from citymend.model.errors import CitymendError
from citymend.model.options import DEFAULTS

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,  # drawing help with rich takes three times as long
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"citymend {version('citymend')}")
        raise typer.Exit


@app.callback()
def citymend(
    version: Annotated[
        bool, Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Repair 3D building models into valid solids.

    With no command, or with a file alone, the studio opens. The exit status is 0 when every unit
    is valid, 1 when some are not, and 2 when the run could not be done.
    """


@app.command()
@with_groups
def validate(
    inputs: flags.Inputs,
    running: flags.RunFlags,
    selection: flags.SelectionFlags,
    tolerances: flags.ToleranceFlags,
    reading: flags.InputFlags,
    as_declared: Annotated[
        bool,
        Option(
            "--as-declared",
            help="Check each geometry as what the file says it is, and all other objects too.",
        ),
    ] = False,
) -> int:
    """Check buildings against ISO 19107."""
    from citymend.cli.execution import execute_plan
    from citymend.runs.job import Job
    from citymend.runs.plan import plan_reading

    read_options = selection.apply_to(reading.apply_to(None))
    job = Job("validate", tolerances.apply_to(DEFAULTS), read_options, as_declared=as_declared)
    return execute_plan(plan_reading(inputs), job, running)


@app.command()
@with_groups
def repair(
    inputs: flags.Inputs,
    writing: flags.OutputFlags,
    running: flags.RunFlags,
    repairing: flags.RepairFlags,
    envelope: flags.EnvelopeFlags,
) -> int:
    """Write the same file back, with valid solids."""
    from citymend.cli.execution import execute_plan
    from citymend.runs.job import Job
    from citymend.runs.plan import plan_writing

    project = repairing.project(inputs[0])
    options, reading = envelope.apply_to(project.options), writing.apply_to(project.reading)
    project = replace(project, options=options, reading=reading)
    job = Job("repair", project=project, as_declared=repairing.as_declared)
    plan = plan_writing(inputs, writing.output, writing.to, writing.overwrite)
    envelope.check(plan)
    return execute_plan(plan, job, running, writing.resume, repairing.steering.edits)


@app.command()
@with_groups
def measure(
    inputs: flags.Inputs,
    output: Annotated[
        Path,
        Option(
            *("--output", "-o"),
            metavar="OUTPUT",
            readable=False,
            help="A .csv or a .gpkg; - for CSV on standard output.",
        ),
    ],
    running: flags.RunFlags,
    repairing: flags.RepairFlags,
    surfaces: Annotated[bool, Option("--surfaces", help="Give a row for each surface.")] = False,
    to_crs: Annotated[
        str | None,
        Option(metavar="CRS", help="The GeoPackage's reference system. [default: the input's]"),
    ] = None,
) -> int:
    """Write a table of volumes, areas and shared walls."""
    from citymend.cli.execution import execute_plan
    from citymend.reports.measure_table import MeasureTable
    from citymend.runs.job import Job
    from citymend.runs.plan import plan_reading

    project = repairing.project(inputs[0])
    project = replace(project, reading=replace(project.reading, to_crs=to_crs))
    job = Job("repair", project=project, as_declared=repairing.as_declared, measures=True)
    plan = plan_reading(inputs)
    table = MeasureTable(output, surfaces, plan.many)
    return execute_plan(plan, job, running, edits=repairing.steering.edits, table=table)


@app.command()
@with_groups
def generalize(
    inputs: flags.Inputs,
    writing: flags.OutputFlags,
    running: flags.RunFlags,
    selection: flags.SelectionFlags,
    carving: flags.CarvingFlags,
    tolerances: flags.ToleranceFlags,
    reading: flags.InputFlags,
) -> int:
    """Add the outer shell of LoD3 and LoD4 buildings as LoD2."""
    from citymend.cli.execution import execute_plan
    from citymend.runs.job import Job
    from citymend.runs.plan import plan_writing

    options = tolerances.apply_to(carving.apply_to(DEFAULTS))
    job = Job("generalize", options, writing.apply_to(selection.apply_to(reading.apply_to(None))))
    plan = plan_writing(inputs, writing.output, writing.to, writing.overwrite)
    return execute_plan(plan, job, running, writing.resume)


@app.command()
@with_groups
def film(
    source: Annotated[Path, Argument(metavar="INPUT", readable=False, help="A model.")],
    output: Annotated[
        Path, Option("--output", "-o", metavar="OUTPUT", help="A .gif, .mp4, .png or .html.")
    ],
    steering: flags.SteeringFlags,
    unit_id: Annotated[
        str | None, Option("--id", metavar="ID", help="The building. [default: the first broken]")
    ] = None,
    size: Annotated[str, Option(metavar="WxH", help="In pixels.")] = "960x540",
    length: Annotated[
        float | None, Option(parser=quantities.seconds, metavar="TIME", help="[default: 8s]")
    ] = None,
    theme: Annotated[Literal["light", "dark"], Option()] = "light",
    palette: Annotated[Literal["paper", "colour-blind"], Option()] = "paper",
) -> int:
    """Film the repair of one building."""
    from citymend.runs.job import check_options
    from citymend.runs.plan import check_own_file, plan_reading

    if not (pixels := re.fullmatch(r"(\d{1,5})[xX](\d{1,5})", size)):
        raise CitymendError(f"--size is like 960x540, not {size!r}.")
    project = steering.project(source)
    check_options(project.options)
    check_own_file(output, "film", plan_reading([source]))
    with ProgressDisplay("Filming", quiet=False):
        studio_module("film").write_film(
            source,
            output,
            unit_id,
            project=project,
            size=(int(pixels[1]), int(pixels[2])),
            theme=theme,
            palette=palette,
            seconds=8.0 if length is None else length,
        )
    typer.echo(printable(f"Wrote {output}"))
    return 0


@app.command()
def studio(
    file: Annotated[
        Path | None,
        Argument(metavar="FILE", readable=False, help="A model, project, report or lesson."),
    ] = None,
) -> int:
    """Watch and steer the repair in a window."""
    from citymend.cli.studio import open_studio

    return open_studio(file)


def run(arguments: list[str]) -> int:
    """Carry out a command line, and return its exit status."""
    command = typer.main.get_command(app)
    first = arguments[0] if arguments else None
    is_file = first and (Path(first).suffix or os.path.lexists(first)) and first[0] != "-"
    if first is None or (is_file and first not in getattr(command, "commands", ())):
        arguments = ["studio", *arguments]
    try:
        return int(command.main(arguments, "citymend", standalone_mode=False) or 0)
    except typer.TyperException as error:  # a wrong use of the flags
        error.show()  # type: ignore[attr-defined]
    except Exception as error:
        if os.environ.get("CITYMEND_DEBUG") and not isinstance(error, CitymendError):
            raise
        typer.echo(error_line(_error_message(error)), err=True)
    return 2


def _error_message(error: Exception) -> str:
    if isinstance(error, CitymendError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory for this input."
    if isinstance(error, OSError):
        return f"{error.filename or 'The system refused'}: {error.strerror or error}."
    return f"citymend met an error of its own: {error!r}. CITYMEND_DEBUG=1 shows where."
