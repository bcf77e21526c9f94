"""The interface that every format implements, and the city objects that exports carry."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple, Protocol, Self

from citymend.formats.coordinates import CoordinateSystem
from citymend.formats.notes import NO_GEOMETRY, Notes, no_units
from citymend.formats.options import ReadOptions
from citymend.formats.output import check_writable
from citymend.formats.reprojection import Reprojection
from citymend.formats.sidecars import OutputFiles
from citymend.model.arrays import Floats
from citymend.model.errors import CitymendError
from citymend.model.frame import Frame
from citymend.model.shape import Shape
from citymend.model.tolerances import Tolerances
from citymend.model.unit import Unit

Key = tuple[str, str]  # a unit's id and LoD
Changes = Mapping[Key, Shape]
INTERIOR_LABELS = ("InteriorWallSurface", "CeilingSurface", "FloorSurface")
NOTHING: Changes = MappingProxyType({})
SNAP = Tolerances().snap
SAMPLE_RINGS = 2000  # of one building, to show a file's units and axis order; bounds the time
WRAP_MODES = ("none", "wrap", "mirror", "clamp", "border")  # the same in CityGML and CityJSON


class Image(NamedTuple):
    """A texture image, and which of the `WRAP_MODES` continues it past its edges."""

    uri: str
    wrap: str | None = None


class Material(NamedTuple):
    """What a mesh export keeps of a material. Red, green, blue and transparency are 0 to 1."""

    name: str
    colour: tuple[float, ...]
    transparency: float = 0.0


def material_from(name: Any, colour: Any, transparency: Any) -> Material:
    """A material from a file's values. For those that are unusable it has X3D's defaults."""
    try:
        values = [min(max(float(value), 0), 1) for value in (*colour, transparency or 0)]
    except (TypeError, ValueError, OverflowError):
        values = []
    *rgb, clear = values if len(values) == 4 and sum(values) >= 0 else (0.8, 0.8, 0.8, 0.0)
    return Material(str(name or ""), tuple(rgb), clear)


Images = dict[int | None, dict[str, Image]]  # by `Polygon.source` and theme


@dataclass(slots=True, eq=False)
class ParsedGeometry:
    """One LoD of an object, with the fields of its `Unit`. Each format adds its own elements."""

    shape: Shape = field(default_factory=Shape)
    frame: Frame = field(default_factory=Frame)
    declared: str = "MultiSurface"
    problem: str | None = None

    def sample_rings(self) -> list[Floats]:
        """Some (n, 3) rings in file coordinates, as a sample for a `CoordinateSystem`."""
        return [self.frame.to_file(p.rings[0]) for p in self.shape.polygons[:SAMPLE_RINGS]]


@dataclass(slots=True)
class CityObject:
    """A building or a part, with all that an export carries of it.

    Attributes:
        parent: the id of the building that a part belongs to.
        images: for each LoD, the texture images of its polygons.
        materials: for each LoD, a function from a `Polygon.source` to its material.
        system: what the file coordinates of its units mean.
    """

    id: str
    kind: str = "Building"
    parent: str | None = None
    units: list[Unit] = field(default_factory=list)
    attributes: dict[str, Any] = field(default_factory=dict)
    images: dict[str, Images] = field(default_factory=dict)
    materials: dict[str, Callable[[int], Material | None]] = field(default_factory=dict)
    addresses: list[dict[str, Any]] = field(default_factory=list)
    system: CoordinateSystem = field(default_factory=CoordinateSystem)

    def add_unit(self, lod: str, read: ParsedGeometry, options: ReadOptions) -> None:
        """Add the unit of one LoD, unless it is empty or lies outside the chosen box."""
        unit = Unit(
            self.id,
            lod,
            read.shape,
            read.frame,
            read.declared,
            self.kind,
            self.parent,
            read.problem,
        )
        if (read.shape.solids or read.shape.surfaces or read.problem) and options.wants_place(unit):
            self.units.append(unit)


@dataclass(frozen=True, slots=True)
class Relative:
    """A building or one of its parts, as far as a merge of parts needs to know it.

    Attributes:
        lods: those of its units, whether they are chosen or not.
        parts: the names of its own parts.
        holds_more: whether it has other geometry or children, or something links to it.
    """

    is_building: bool
    attributes: dict[str, Any]
    lods: frozenset[str]
    parts: tuple[str, ...]
    holds_more: bool


Family = list[CityObject]  # a building, then its parts


@dataclass(slots=True)
class ExportContext:
    """The settings of one export, and the notes that it gathers.

    Attributes:
        target: converts coordinates into the output's reference system.
        files: finds the images, and takes the files that go with the output.
        snap: metres within which validation took two vertices for one.
    """

    options: ReadOptions
    target: Reprojection
    files: OutputFiles
    notes: Notes
    snap: float = SNAP

    def note_missing(self, images: Iterable[Image | None]) -> None:
        """Note the images that a mesh export cannot bring along."""
        missing = sorted({i.uri for i in images if i and not self.files.image_file(i.uri)})
        if missing:
            self.notes.add(f"Images that were not found: {len(missing):,}, such as {missing[0]}.")


@dataclass
class Revision:
    """The changes to write into a file in its own format, and the notes that writing gathers.

    Attributes:
        changes: as for `Document.write`; `added` likewise.
        files: keeps the paths of images valid from the output.
    """

    changes: Changes
    added: Changes
    notes: Notes
    files: OutputFiles = field(default_factory=OutputFiles)

    def unit_keys(self) -> Iterator[Key]:
        """The units that are changed, and those that an LoD2 is added from."""
        return chain(self.changes, self.added)

    @cached_property
    def lods(self) -> dict[str, set[str]]:
        """The LoDs of those units, by object name."""
        found: dict[str, set[str]] = {}
        for name, lod in self.unit_keys():
            found.setdefault(name, set()).add(lod)
        return found


class Fragment(Protocol):
    """Unparsed buildings of a file. It can be pickled, so that a worker can parse it."""

    @property
    def size(self) -> int:
        """About how many polygons it holds."""

    def units(self) -> list[Unit] | None:
        """Parse its chosen units; None if that needs the file, through `Document.units_in`."""


class Document:
    """An open file. A subclass gives at least `units` and `write`.

    Attributes:
        format: its name, such as `CityGML`; `version` is the one that the file is in.
        crs: the name of the reference system, if there is one.
        notes: sentences on what had to be assumed. Reading may add to them.
        progress: the share of the file, 0 to 1, that the latest `units()` has read.
    """

    format = ""
    version = ""
    crs: str | None = None
    progress = 0.0

    def __init__(self, path: Path, options: ReadOptions = ReadOptions()) -> None:  # noqa: B008
        self.path = path
        self.options = options
        self.notes: list[str] = []

    def units(self) -> Iterator[Unit]:
        """The chosen units in file order, a building's parts together. It may be called again."""
        raise NotImplementedError

    def fragments(self) -> Iterator[Fragment] | None:
        """The file as unparsed fragments; None if the format cannot be split."""
        return None

    def units_in(self, fragment: Fragment) -> list[Unit]:
        """Parse a fragment's chosen units, with access to the whole file."""
        raise NotImplementedError

    def system_of(self, unit: Unit) -> CoordinateSystem:
        """What a unit's file coordinates mean."""
        return CoordinateSystem(self.crs)

    def other_geometry(self) -> list[str]:
        """The types of the objects that have geometry, for a file in which no unit was found."""
        return []

    def explain_no_units(self, refuse: bool) -> None:
        """Add a note on why a file has no unit, if it has none.

        Raises:
            CitymendError: with `refuse`, if it has geometry all the same.
        """
        if next(self.units(), None) is not None:
            return
        types = self.other_geometry()
        if types and refuse:
            raise CitymendError(f"{self.path}: {no_units(types)}.")
        self.notes.append(f"Nothing was done, as {no_units(types)}." if types else NO_GEOMETRY)

    def write(
        self,
        path: Path,
        changes: Changes,
        added: Changes = NOTHING,
        *,
        snap: float = SNAP,
        to_crs: str | None = None,
    ) -> list[str]:
        """Write the file with new shapes for some units, whole or not at all.

        Args:
            path: with the extension of another format, the buildings are exported to that.
            changes: by unit key. The first solid is the unit's, further solids become
                BuildingParts, and the surfaces stay beside the solid. A `MergedShape` takes the
                place of all its members.
            added: by the key of a detailed unit, a shape to give the same object as LoD2.
            snap: metres within which vertices are one. An exported mesh has them welded.
            to_crs: in place of that of the options. With either, the output is an export.

        Returns:
            Sentences for the user on what the output does not carry.
        """
        raise NotImplementedError

    def relatives(self, name: str) -> dict[str, Relative]:
        """The building that a part belongs to and all its parts, in a format that has parts."""
        raise NotImplementedError

    def check_output(self, path: Path) -> None:
        """Raise `CitymendError` now if `write` could not write to a path later."""
        check_writable(path)

    def images(self, unit: Unit) -> dict[int, dict[str, Path]]:
        """The texture image files that exist, by `Polygon.source` and theme."""
        return {}

    def close(self) -> None:
        """Close the file. Garbage collection does so too."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def no_such_unit(path: object, key: Key) -> CitymendError:
    """The error for a change to a unit that a file does not have, or has unreadable."""
    return CitymendError(f"{path}: it has no readable unit {key[0]} of LoD {key[1]} to change.")
