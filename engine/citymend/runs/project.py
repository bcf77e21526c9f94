"""The project file: a source, options, and a person's edits. docs/projects.md gives the format."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import orjson

from citymend.formats.options import ReadOptions
from citymend.formats.output import atomic
from citymend.model.edits import NO_EDITS, Edits
from citymend.model.fingerprints import fingerprint
from citymend.model.options import Options
from citymend.model.unit import Unit
from citymend.runs.serialization import from_plain, to_plain
from citymend.runs.sources import file_hash, relative_path
from citymend.runs.versioned_json import read_versioned

SUFFIX = ".citymend"
_FORMAT = "citymend-project"
_VERSION = 2
_NUMBERS = re.compile(rb"\[\n([-+.,\deE\s]+)\]")  # a list of numbers, which gets one line


@dataclass(frozen=True, slots=True)
class UnitEdits:
    """What a person decided for one unit.

    Attributes:
        fingerprint: that of the geometry that they saw; empty where the edits fit any.
        options: where given, these replace the project's for this unit: a chosen method, say.
    """

    fingerprint: str = ""
    edits: Edits = field(default_factory=Edits)
    options: Options | None = None


@dataclass(frozen=True, slots=True)
class Project:
    """An immutable project, so that undo can keep old ones.

    Attributes:
        source: the input file; absolute here, and relative in the file.
        source_hash: its SHA-256 when the project was made; empty if that is not known.
        units: by `Unit.key`.
        reading: how the source is read.
    """

    source: Path
    source_hash: str
    options: Options = field(default_factory=Options)
    units: Mapping[tuple[str, str], UnitEdits] = field(default_factory=dict)
    reading: ReadOptions = field(default_factory=ReadOptions)

    def with_edits(self, unit: Unit, edits: Edits, options: Options | None = None) -> Project:
        """The project with these as all the edits, and the own options, of one unit."""
        units = dict(self.units)
        if edits == NO_EDITS and options is None:
            units.pop(unit.key, None)
        else:
            units[unit.key] = UnitEdits(fingerprint(unit), edits, options)
        return replace(self, units=units)

    def is_stale(self, unit: Unit) -> bool:
        """Whether the unit has edits that were made on another geometry."""
        seen = self.units[unit.key].fingerprint if unit.key in self.units else ""
        return bool(seen) and seen != fingerprint(unit)

    def steering(self, unit: Unit) -> tuple[Options, Edits]:
        """The options and edits with which to repair a unit. Stale edits are left out."""
        if unit.key not in self.units or self.is_stale(unit):
            return self.options, NO_EDITS
        own = self.units[unit.key]
        return own.options or self.options, own.edits


def new_project(
    source: Path, options: Options | None = None, reading: ReadOptions | None = None
) -> Project:
    """A project with no edits."""
    return Project(
        source.absolute(), file_hash(source), options or Options(), {}, reading or ReadOptions()
    )


def save_project(project: Project, path: Path) -> None:
    """Write the file whole or not at all. Raises CitymendError."""
    content = {
        "format": _FORMAT,
        "version": _VERSION,
        "source": {"path": relative_path(project.source, path), "sha256": project.source_hash},
        "reading": to_plain(project.reading),
        "options": to_plain(project.options),
        "units": [
            {"id": name, "lod": lod, **to_plain(own)}
            for (name, lod), own in sorted(project.units.items())
        ],
    }
    text = orjson.dumps(content, option=orjson.OPT_INDENT_2)
    with atomic(path) as file:
        file.write(_NUMBERS.sub(lambda found: b"[%b]" % b" ".join(found[1].split()), text) + b"\n")


def load_project(path: Path) -> Project:
    """Read a project file. The source need not exist. Raises CitymendError."""
    return read_versioned(path, "project", _VERSION, lambda content: _parse(content, path))


def _parse(content: dict[str, Any], path: Path) -> Project:
    source = from_plain(dict[str, str], content["source"])
    return Project(
        Path(os.path.normpath(path.resolve().parent / source["path"])),
        source.get("sha256", ""),
        from_plain(Options, content.get("options", {})),
        {
            (from_plain(str, unit["id"]), str(unit["lod"])): from_plain(UnitEdits, unit)
            for unit in content.get("units", ())
        },
        from_plain(ReadOptions, content.get("reading", {})),
    )
