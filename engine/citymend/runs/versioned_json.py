"""Read a JSON file that names its format and version, as projects and lessons do."""

import codecs
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import orjson

from citymend.model.errors import CitymendError

T = TypeVar("T")


def read_versioned(path: Path, kind: str, newest: int, parse: Callable[[dict[str, Any]], T]) -> T:
    """Parse a file of the format `citymend-KIND`, in a version from 1 to `newest`.

    Args:
        parse: makes the result of the file's content. What it raises for a missing key or a bad
            value is reported as damage.

    Raises:
        CitymendError: with the file and the cause.
    """
    try:
        content = orjson.loads(path.read_bytes().removeprefix(codecs.BOM_UTF8))
    except OSError as error:
        raise CitymendError(f"{path}: cannot be read: {error.strerror}") from error
    except orjson.JSONDecodeError as error:
        raise CitymendError(f"{path}: not a citymend {kind}, or a damaged one: {error}") from error
    if not isinstance(content, dict) or content.get("format") != f"citymend-{kind}":
        raise CitymendError(f"{path}: not a citymend {kind}")
    if content.get("version") not in range(1, newest + 1):
        raise CitymendError(
            f"{path}: the {kind} has version {content.get('version')!s:.20}, and this citymend "
            f"reads versions up to {newest}; upgrade citymend"
        )
    try:
        return parse(content)
    except KeyError as error:
        raise CitymendError(f"{path}: the {kind} is damaged: {error} is missing") from error
    except (TypeError, ValueError, CitymendError) as error:
        raise CitymendError(f"{path}: the {kind} is damaged: {error}") from error
