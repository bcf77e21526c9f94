"""Find the Python that runs the workers.

Inside QGIS, Blender and other programs that embed Python, `sys.executable` may be that program.
"""

import os
import re
import shutil
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path

from citymend.model.errors import CitymendError

_VERSION = f"{sys.version_info.major}.{sys.version_info.minor}"
_PYTHON = re.compile(r"python[\d.]*\w?(\.exe)?", re.IGNORECASE)

ADVICE = f"Set CITYMEND_PYTHON to the path of a Python {_VERSION} interpreter."


def find_python() -> str:
    """The program that CITYMEND_PYTHON names, or else the interpreter of this installation."""
    if chosen := os.environ.get("CITYMEND_PYTHON"):
        if found := shutil.which(chosen):
            return str(Path(found).absolute())
        raise CitymendError(f"CITYMEND_PYTHON is {chosen}, which is no program. {ADVICE}")
    if _PYTHON.fullmatch(Path(sys.executable or "").name):
        return sys.executable
    for place in _places():
        if place.is_file() and os.access(place, os.X_OK):
            return str(place)
    raise CitymendError(f"cannot find Python for the worker processes. {ADVICE}")


def _places() -> Iterator[Path]:
    """Where installations keep their interpreter. PATH is left out, as it may lead to another."""
    folders = [
        Path(prefix, inner)
        for prefix in (sys.exec_prefix, sys.base_exec_prefix)
        for inner in ("bin", "Scripts", "")
    ]
    folders += [Path(sysconfig.get_config_var("BINDIR") or ""), Path(sys.executable or "").parent]
    names = ["python.exe"] if sys.platform == "win32" else [f"python{_VERSION}", "python3"]
    for name in names:
        yield from (folder / name for folder in folders if folder.is_absolute())
