"""The flags that several commands share. A flag that is left out is None, and changes nothing."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

import typer
from typer import Option

from citymend.cli import quantities
from citymend.model import options as model
from citymend.model.errors import CitymendError
from citymend.model.options import Options

if TYPE_CHECKING:
    from citymend.formats.options import ReadOptions  # it loads numpy
    from citymend.runs.plan import Plan
    from citymend.runs.project import Project

Settings = TypeVar("Settings", "ReadOptions", Options, model.Tolerances)

_ORDERS = {"2018": model.ORDER_2018, "2013": model.ORDER_2013}
_NO_FALLBACK = "With this flag, no graph cut follows the carving."


def _length(meaning: str) -> Any:
    return Option(help=meaning, parser=quantities.metres, metavar="LENGTH")


def _with_given(settings: Settings, **values: Any) -> Settings:
    """The settings with each value that is not None."""
    return replace(settings, **{name: v for name, v in values.items() if v is not None})


def _words(values: list[str] | None) -> tuple[str, ...]:
    """The items of a flag that may be repeated, or hold a list with commas."""
    return tuple(word for value in values or () for word in value.lower().replace(",", " ").split())


def _numbers(text: str | None, rule: str) -> tuple[float, ...] | None:
    """The numbers of a flag that holds a list with commas."""
    try:
        return None if text is None else tuple(map(float, _words([text])))
    except ValueError:
        raise CitymendError(f"{rule}, not {text!r}.") from None


Inputs = Annotated[
    list[Path],
    typer.Argument(
        metavar="INPUT",
        readable=False,
        help="Files, folders or zip archives; - is standard input.",
    ),
]


@dataclass(frozen=True)
class OutputFlags:
    """Where the result goes."""

    output: Annotated[
        str,
        Option(
            "--output",
            "-o",
            metavar="OUTPUT",
            help="A file, whose extension sets the format; a folder for several inputs; "
            "- for standard output.",
        ),
    ]
    to: Annotated[
        str | None,
        Option(metavar="EXTENSION", help="The format of the files in an output folder."),
    ] = None
    overwrite: Annotated[bool, Option("--overwrite", help="The output may be the input.")] = False
    resume: Annotated[bool, Option("--resume", help="Carry on a run that was stopped.")] = False
    export_unit: Annotated[
        str | None, Option(metavar="UNIT", help="The unit of length of an exported mesh.")
    ] = None
    export_up: Annotated[
        Literal["x", "y", "z"] | None,
        Option(case_sensitive=False, help="The up axis of an exported mesh."),
    ] = None
    export_origin: Annotated[
        str | None,
        Option(metavar="X,Y,Z", help="The map coordinates of an exported mesh's zero."),
    ] = None
    to_crs: Annotated[
        str | None,
        Option(metavar="CRS", help="Export in this reference system, such as EPSG:25833."),
    ] = None

    def apply_to(self, reading: "ReadOptions") -> "ReadOptions":
        origin = _numbers(self.export_origin, "--export-origin takes three numbers")
        return _with_given(
            reading,
            export_unit=self.export_unit,
            export_up=self.export_up,
            export_origin=origin,
            to_crs=self.to_crs,
        )


@dataclass(frozen=True)
class RunFlags:
    """How the work is done and shown. None of this changes a result."""

    report: Annotated[
        Path | None,
        Option(metavar="FILE", readable=False, help="Write a report: .json, .csv, .html or .gpkg."),
    ] = None
    jobs: Annotated[
        int | None,
        Option("--jobs", "-j", min=1, metavar="N", help="Worker processes. [default: one a core]"),
    ] = None
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Do the work on this Dask scheduler.")
    ] = None
    time_limit: Annotated[
        float | None,
        Option(
            parser=quantities.seconds,
            metavar="TIME",
            help="For one attempt at one unit. [default: 60s; 10min for IFC]",
        ),
    ] = None
    quiet: Annotated[bool, Option("--quiet", "-q", help="Show notes and errors only.")] = False


@dataclass(frozen=True)
class SelectionFlags:
    """Which units are worked on."""

    ids: Annotated[
        list[str] | None,
        Option("--id", metavar="ID", help="Only this object and its parts. May be repeated."),
    ] = None
    lod: Annotated[
        list[str] | None, Option("--lod", metavar="LOD", help="Only this LoD; 2 also takes 2.2.")
    ] = None
    bbox: Annotated[
        str | None,
        Option(metavar="X0,Y0,X1,Y1", help="Only units that reach into this box."),
    ] = None
    types: Annotated[
        list[str] | None,
        Option(
            "--types",
            metavar="TYPES",
            help="Besides buildings, also these city objects, such as Bridge,Tunnel, or all.",
        ),
    ] = None

    def apply_to(self, reading: "ReadOptions") -> "ReadOptions":
        box = _numbers(self.bbox, "--bbox takes four numbers")
        types = frozenset(
            word for each in self.types or () for word in each.replace(",", " ").split()
        )
        lods = frozenset(word.removeprefix("lod") for word in _words(self.lod))
        return _with_given(
            reading,
            ids=frozenset(self.ids or ()) or None,
            lods=lods or None,
            bbox=box,
            types=types or None,
        )


@dataclass(frozen=True)
class InputFlags:
    """What an input does not say about itself."""

    length_unit: Annotated[
        str | None,
        Option(metavar="UNIT", help="The unit of the coordinates, such as mm or ft."),
    ] = None
    up: Annotated[
        Literal["x", "y", "z"] | None,
        Option(case_sensitive=False, help="A mesh's up axis. [default: z; y for glTF]"),
    ] = None
    crs: Annotated[
        str | None,
        Option("--crs", metavar="CRS", help="The reference system, such as EPSG:2263."),
    ] = None
    axis_order: Annotated[
        Literal["xy", "yx"] | None, Option(help="xy if east or longitude comes first.")
    ] = None
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="The text encoding, such as latin-1.")
    ] = None
    external_buffers: Annotated[
        bool | None, Option("--external-buffers", help="Let a .gltf name any .bin in its folder.")
    ] = None

    def apply_to(self, reading: "ReadOptions | None") -> "ReadOptions":
        from citymend.formats.options import ReadOptions

        return _with_given(reading or ReadOptions(), **vars(self))


@dataclass(frozen=True)
class ToleranceFlags:
    """The validator's tolerances."""

    profile: Annotated[
        Literal["val3dity", "citydoctor"] | None,
        Option(case_sensitive=False, help="A set of tolerances. [default: val3dity]"),
    ] = None
    snap: Annotated[float | None, _length("Vertices this close are one. [default: 1mm]")] = None
    planarity: Annotated[
        float | None, _length("How far a vertex may be off its plane. [default: 1cm]")
    ] = None
    normals: Annotated[
        float | None,
        Option(
            parser=quantities.degrees,
            metavar="ANGLE",
            help="How much a polygon may fold. [default: 20deg]",
        ),
    ] = None
    contact: Annotated[
        float | None, _length("Polygons this close are taken to meet. [default: 0]")
    ] = None

    def apply_to(self, options: Options) -> Options:
        from citymend.validation.limits import PROFILES

        given = dict(vars(self))
        tolerances = PROFILES[name] if (name := given.pop("profile")) else options.tolerances
        return replace(options, tolerances=_with_given(tolerances, **given))


@dataclass(frozen=True)
class CarvingFlags:
    """How shrink-wrapping goes."""

    preset: Annotated[
        model.Preset | None,
        Option(help="paper carves as published: no caps as faces, extrusions or graph cut."),
    ] = None
    order: Annotated[
        list[str] | None,
        Option(
            metavar="KEYS",
            help="The carving order: 2018, 2013, or keys such as depth:desc,dof:desc from "
            f"{', '.join(model.GLOBAL_HEURISTICS + model.LOCAL_HEURISTICS)}. {_NO_FALLBACK}",
        ),
    ] = None
    disable: Annotated[
        list[str] | None,
        Option(
            metavar="CONSTRAINTS",
            help=f"Switch off any of {','.join(model.CONSTRAINTS)}. {_NO_FALLBACK}",
        ),
    ] = None
    weld: Annotated[float | None, _length("Input this close is joined. [default: 3mm]")] = None

    def apply_to(self, options: Options) -> Options:
        order = tuple(key for word in _words(self.order) for key in _ORDERS.get(word, (word,)))
        disabled = frozenset(_words(self.disable))
        return _with_given(
            options,
            preset=self.preset,
            order=order or None,
            fallback=False if order else None,
            disabled=disabled or None,
            weld=self.weld,
        )


@dataclass(frozen=True)
class MethodFlags:
    """The choice of method, and what becomes of its result."""

    method: Annotated[
        model.Method | None,
        Option(
            help="auto tries each in turn. shrinkwrap carves tetrahedra by the constraints and "
            "the order; where that is not good enough, a graph cut labels them. [default: auto]"
        ),
    ] = None
    smoothness: Annotated[
        float | None,
        Option(
            "--lambda",
            metavar="NUMBER",
            help="A graph cut's weight of area against the votes. [default: 0.5]",
        ),
    ] = None
    doubt: Annotated[
        float | None,
        Option(
            parser=quantities.share,
            metavar="SHARE",
            help="Hold a unit whose readings differ by more of its volume. "
            f"[default: {model.DEFAULTS.doubt:.0%}]",
        ),
    ] = None
    labels: Annotated[
        model.Labels | None,
        Option(
            help="fill labels each polygon that has no label, in valid units too; correct also "
            "replaces the labels that the geometry contradicts. [default: keep]"
        ),
    ] = None

    def apply_to(self, options: Options) -> Options:
        return _with_given(options, **vars(self))


@dataclass(frozen=True)
class EnvelopeFlags:
    """How the envelope of an IFC model is made."""

    gap: Annotated[
        float | None, _length("IFC: close gaps and empty openings up to this. [default: 50cm]")
    ] = None
    to_lod: Annotated[
        list[str] | None,
        Option(metavar="LODS", help="IFC: write the envelope at these of 0,1,2,3. [default: 3]"),
    ] = None
    ground_height: Annotated[
        float | None,
        Option(metavar="METRES", help="IFC: where the ground is, in the project's own heights."),
    ] = None

    def apply_to(self, options: Options) -> Options:
        words = {word.removeprefix("lod") for word in _words(self.to_lod)}
        if self.to_lod is not None and not (words and words <= set("0123")):
            raise CitymendError(f"--to-lod takes any of 0,1,2,3, not {','.join(self.to_lod)!r}.")
        lods = tuple(sorted(map(int, words))) or None
        return _with_given(options, gap=self.gap, to_lods=lods, ground_height=self.ground_height)

    def check(self, plan: "Plan") -> None:
        """Refuse these flags in a run that writes no envelope, rather than ignore them."""
        from citymend.formats.kinds import IFC, is_ifc, named_format

        if self != EnvelopeFlags() and not any(
            is_ifc(each.source) and each.output and named_format(each.output) != IFC
            for each in plan.transfers
        ):
            raise CitymendError(
                "--gap, --to-lod and --ground-height are for the envelope of an IFC file, "
                "which an output such as .city.json or .gml asks for."
            )


@dataclass(frozen=True)
class ShapeFlags:
    """What is done to a building once its units are valid."""

    resolve_overlaps: Annotated[
        bool, Option("--resolve-overlaps", help="Rebuild overlapping parts to share faces.")
    ] = False
    merge_parts: Annotated[
        bool, Option("--merge-parts", help="Make one outer shell of the parts that touch.")
    ] = False
    triangulate: Annotated[
        bool, Option("--triangulate", help="Give triangles only, in valid units too.")
    ] = False

    def apply_to(self, options: Options) -> Options:
        return _with_given(options, **{name: True for name, on in vars(self).items() if on})


@dataclass(frozen=True)
class SteeringFlags:
    """All that decides the repair of one unit."""

    methods: MethodFlags
    carving: CarvingFlags
    tolerances: ToleranceFlags
    reading: InputFlags
    edits: Annotated[
        Path | None,
        Option(
            metavar="PROJECT", readable=False, help="Apply a studio project's options and edits."
        ),
    ] = None

    def project(self, source: Path) -> "Project":
        """The project that `--edits` names, or an empty one, with the other flags on top."""
        from citymend.runs.project import Project, load_project

        project = load_project(self.edits) if self.edits else Project(source, "")
        options = self.carving.apply_to(self.methods.apply_to(project.options))
        return replace(
            project,
            options=self.tolerances.apply_to(options),
            reading=self.reading.apply_to(project.reading),
        )


@dataclass(frozen=True)
class RepairFlags:
    """All that decides the repair of whole files, whether they are written or measured."""

    selection: SelectionFlags
    steering: SteeringFlags
    shaping: ShapeFlags
    as_declared: Annotated[
        bool,
        Option(
            "--as-declared",
            help="Repair a MultiSurface or CompositeSurface as surfaces; do not close it.",
        ),
    ] = False

    def project(self, source: Path) -> "Project":
        """As `SteeringFlags.project`."""
        project = self.steering.project(source)
        return replace(
            project,
            options=self.shaping.apply_to(project.options),
            reading=self.selection.apply_to(project.reading),
        )
