"""Open an IFC file with IfcOpenShell, which is an optional extra."""

import importlib.util
import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from citymend.formats.source import Source
from citymend.model.errors import CitymendError

Entity = Any  # an ifcopenshell.entity_instance
File = Any  # an ifcopenshell.file

_MARGIN = 4096  # characters at either end, where comments may stand beside the keywords
_PARSE_ERROR = re.compile(
    r"^\[(?:error\](?: \[.*?\])* (.*)|warning\].* Overwriting instance with name (#\d+))",
    re.MULTILINE,
)
_SCHEMA = re.compile(r"FILE_SCHEMA\s*\(\s*\(\s*'([^']*)'", re.IGNORECASE)
_SCHEMAS = {  # addenda and corrigenda are read as the release that they belong to
    r"IFC2X3(_(TC1|FINAL))?": "IFC2X3",
    r"IFC4(_ADD\d)?(_TC1)?": "IFC4",
    r"IFC4X3(_(ADD|TC|RC)\d)?": "IFC4X3_ADD2",
    "IFC4X1": "IFC4X1",
    "IFC4X2": "IFC4X2",
}
_BACKSLASH = re.compile(r"(\\(?:\\|S\\.|P.\\|X\\\w\w|X[24]\\[\w\s]*\\X0\\))|\\")


def require(path: Path) -> None:
    """Say how to install IfcOpenShell if it is missing. This does not load it."""
    if importlib.util.find_spec("ifcopenshell") is None:
        raise CitymendError(f'{path}: IFC needs an extra; run: pip install "citymend[ifc]"')


def open_file(path: Path, encoding: str | None = None) -> File:
    """Parse a whole IFC file in the STEP encoding.

    IfcOpenShell drops what it cannot parse, and it would be missing from the output. So a damaged
    file is refused.
    """
    require(path)
    import ifcopenshell

    text = _ascii_text(path, encoding)
    if "ISO-10303-21" not in text[:_MARGIN]:
        raise CitymendError(f"{path}: not an IFC file: it does not begin with ISO-10303-21")
    if "END-ISO-10303-21" not in text[-_MARGIN:]:
        raise CitymendError(f"{path}: the file is cut off: END-ISO-10303-21 is missing")
    if re.search(r"END-ISO-10303-21;\s*ISO-10303-21;", text):
        raise CitymendError(f"{path}: a second model follows the first; split the file")
    text = _with_known_schema(path, text)
    ifcopenshell.get_log()  # empties it
    try:
        file = parse(text)
        projects = file.by_type("IfcProject")
    except (ifcopenshell.Error, OSError, RuntimeError) as error:
        raise CitymendError(f"{path}: not a readable IFC file: {error}") from error
    if damage := _PARSE_ERROR.search(ifcopenshell.get_log()):
        cause = re.sub(
            r"at offset (\d+)",
            lambda offset: "on line " + str(1 + text.count("\n", 0, int(offset[1]))),
            damage[1] or f"two instances have the number {damage[2]}",
        )
        raise CitymendError(f"{path}: not a readable IFC file: {cause}")
    if not projects:
        raise CitymendError(f"{path}: the file has no IfcProject, so its units are unknown")
    return file


def _with_known_schema(path: Path, text: str) -> str:
    """The text with its schema under the name that IfcOpenShell has for it."""
    if (found := _SCHEMA.search(text)) is None:
        return text
    name = found[1].strip().upper()
    known = next((known for stem, known in _SCHEMAS.items() if re.fullmatch(stem, name)), None)
    if known is None:
        raise CitymendError(
            f"{path}: not a readable IFC file: its schema is {found[1]}, and citymend reads "
            "IFC2X3, IFC4 and IFC4X3. Export it again as one of those."
        )
    return text[: found.start(1)] + known + text[found.end(1) :]


@contextmanager
def schema_errors(path: Path, what: str) -> Iterator[None]:
    """Name what is being read when one of its attributes is missing or of the wrong type."""
    try:
        yield
    except (AttributeError, IndexError, RuntimeError, TypeError, ValueError) as error:
        raise CitymendError(f"{path}: {what} does not follow the IFC schema ({error})") from error


def _ascii_text(path: Path, encoding: str | None) -> str:
    """The file in ASCII, with other letters escaped. IfcOpenShell drops those that are not."""
    with closing(Source(path)) as source:
        source.decode(encoding)
        text = source.read(0, source.size).decode("utf-8-sig", "replace")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise CitymendError(f"{path}: the file is empty")

    def escaped(letter: re.Match[str]) -> str:
        code = ord(letter[0])
        return f"\\X2\\{code:04X}\\X0\\" if code < 0x10000 else f"\\X4\\{code:08X}\\X0\\"

    # Exporters write Windows paths into the header without doubling their backslashes.
    header, mark, data = text.rstrip("\0").partition("ENDSEC;")
    header = _BACKSLASH.sub(lambda found: found[1] or "\\\\", header)
    return re.sub(r"[^\x00-\x7f]", escaped, header + mark + data)


def parse(text: str) -> File:
    """Parse the text of an IFC file, with no checks."""
    import ifcopenshell

    return ifcopenshell.file.from_string(text)
