"""Opening an IFC file with IfcOpenShell, which is an optional extra."""

from __future__ import annotations

import importlib.util
import re
from contextlib import closing
from pathlib import Path
from typing import Any

from citymend.formats.source import Source
from citymend.model.errors import CitymendError

Entity = Any  # an ifcopenshell.entity_instance
File = Any  # an ifcopenshell.file


def require(path: Path) -> None:
    """Say how to install IfcOpenShell if it is missing. This does not load it."""
    if importlib.util.find_spec("ifcopenshell") is None:
        raise CitymendError(f'{path}: IFC needs an extra; run: pip install "citymend[ifc]"')


def open_file(path: Path) -> File:
    """Parse a whole IFC file in the STEP encoding.

    IfcOpenShell drops what it cannot parse, and it would be missing from the output. So a damaged
    file is refused.
    """
    require(path)
    import ifcopenshell

    text = _text(path)
    if "ISO-10303-21" not in text[:4096]:
        raise CitymendError(f"{path}: not an IFC file: it does not begin with ISO-10303-21")
    if "END-ISO-10303-21" not in text[-4096:]:
        raise CitymendError(f"{path}: the file is cut off: END-ISO-10303-21 is missing")
    ifcopenshell.get_log()  # empties it
    try:
        file = parse(text)
        projects = file.by_type("IfcProject")
    except (ifcopenshell.Error, OSError, RuntimeError) as error:
        raise CitymendError(f"{path}: not a readable IFC file: {error}") from error
    if damage := re.search(r"^\[error\](?: \[.*?\])* (.*)", ifcopenshell.get_log(), re.MULTILINE):
        raise CitymendError(f"{path}: not a readable IFC file: {damage[1]}")
    if not projects:
        raise CitymendError(f"{path}: the file has no IfcProject, so its units are unknown")
    return file


def _text(path: Path) -> str:
    """The file in ASCII, with other letters escaped. IfcOpenShell drops those that are not."""
    with closing(Source(path)) as source:
        source.decode(None)
        text = source.read(0, source.size).decode("utf-8-sig", "replace")
    if not text.strip():
        raise CitymendError(f"{path}: the file is empty")

    def escaped(letter: re.Match[str]) -> str:
        code = ord(letter[0])
        return f"\\X2\\{code:04X}\\X0\\" if code < 0x10000 else f"\\X4\\{code:08X}\\X0\\"

    return re.sub(r"[^\x00-\x7f]", escaped, text)


def parse(text: str) -> File:
    """The file that a reader of this text would get."""
    import ifcopenshell

    return ifcopenshell.file.from_string(text)
