"""The header of a CityJSON file or sequence: its type, version, transform and reference system."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from citymend.formats import limits
from citymend.formats.cityjson.city_model import CityJsonModel
from citymend.formats.cityjson.grid import VertexGrid, read_transform
from citymend.formats.crs import CoordinateSystem
from citymend.formats.options import ReadOptions
from citymend.model.errors import CitymendError


@contextmanager
def json_errors(name: object, first_line: int = 1) -> Iterator[None]:
    """Turn parsing errors into a CitymendError that names the file, the line and the cause."""
    try:
        yield
    except json.JSONDecodeError as fault:
        where = f"{name}, line {first_line + fault.lineno - 1}"
        if fault.msg.startswith("Unterminated") or not fault.doc[fault.pos :][:99].strip():
            raise CitymendError(f"{where}: the JSON is cut off.") from None
        cause = f"{fault.msg.removesuffix(' at')} at column {fault.colno}"
        raise CitymendError(f"{where}: the JSON is cut off or damaged ({cause}).") from None
    except RecursionError:
        raise CitymendError(f"{name}: {limits.TOO_DEEP}.") from None
    except ValueError as fault:
        raise CitymendError(f"{name}: {fault}.") from None


def check_header(model: CityJsonModel) -> str:
    """The CityJSON version. Raises ValueError for other JSON."""
    kind = model.get("type")
    if kind == "CityJSONFeature":
        raise ValueError("it starts with a CityJSONFeature; the line with the transform is missing")
    if kind != "CityJSON":
        what = "GeoJSON" if kind in ("FeatureCollection", "Feature") else "JSON"
        raise ValueError(f"it is {what}, not CityJSON")
    read_transform(model.get("transform"))
    return str(model.get("version") or "")


def check_feature(model: CityJsonModel, header: CityJsonModel, name: object, line: int) -> None:
    """Refuse a line that is no CityJSONFeature, or that brings another transform."""
    with json_errors(f"{name}, line {line}"):
        if "CityObjects" not in model.spans and model.get("type") != "CityJSON":
            raise ValueError("it is not a CityJSONFeature")
        if "transform" in model.spans and model.get("transform") != header.get("transform"):
            raise ValueError("a second sequence with another transform starts here; split the file")


def reference_system(model: CityJsonModel) -> str | None:
    """The name of the reference system."""
    metadata = model.get("metadata")
    name = metadata.get("referenceSystem") if isinstance(metadata, dict) else None
    return None if name is None else str(name)


def grid_of(
    header: CityJsonModel, first: CityJsonModel, options: ReadOptions, note: Callable[[str], None]
) -> VertexGrid:
    """The grid of a file, given the first of its texts that has geometry."""
    transform = read_transform(header.get("transform"))
    sample = first.sample(VertexGrid(transform, CoordinateSystem(None, ReadOptions(), (), note)))
    return VertexGrid(transform, CoordinateSystem(reference_system(header), options, sample, note))
