"""Opening an IFC file with IfcOpenShell, which is an optional extra."""

from __future__ import annotations

import importlib.util
from pathlib import Path
from typing import Any

from citymend.model.errors import CitymendError

Entity = Any  # an ifcopenshell.entity_instance
File = Any  # an ifcopenshell.file


def require(path: Path) -> None:
    """Say how to install IfcOpenShell if it is missing. This does not load it."""
    if importlib.util.find_spec("ifcopenshell") is None:
        raise CitymendError(f'{path}: IFC needs an extra; run: pip install "citymend[ifc]"')


def open_file(path: Path) -> File:
    """Parse a whole IFC file in the STEP encoding."""
    require(path)
    import ifcopenshell

    try:
        with path.open("rb") as stream:
            head = stream.read(1024)
            stream.seek(max(0, path.stat().st_size - 4096))
            tail = stream.read()
    except OSError as error:
        raise CitymendError(f"{path}: cannot be read: {error.strerror}") from error
    if not head.strip():
        raise CitymendError(f"{path}: the file is empty")
    if head.startswith((b"PK\x03\x04", b"\x1f\x8b")):
        raise CitymendError(f"{path}: a packed IFC file is not read; unpack it first")
    if b"ISO-10303-21" not in head:
        raise CitymendError(f"{path}: not an IFC file: it does not begin with ISO-10303-21")
    if b"END-ISO-10303-21" not in tail:
        raise CitymendError(f"{path}: the file is cut off: END-ISO-10303-21 is missing")
    try:
        file = ifcopenshell.open(str(path), format=".ifc")
    except (ifcopenshell.Error, OSError, RuntimeError) as error:
        raise CitymendError(f"{path}: not a readable IFC file: {error}") from error
    if not file.by_type("IfcProject"):
        raise CitymendError(f"{path}: the file has no IfcProject, so its units are unknown")
    return file


def parse(text: str) -> File:
    """The file that a reader of this text would get."""
    import ifcopenshell

    return ifcopenshell.file.from_string(text)
