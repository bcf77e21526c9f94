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


class Header:
    """What holds for all the objects of a file, a sequence or a pipe.

    Args:
        name: the input's, for errors.
        models: its JSON texts. They are read up to the first with vertices, which is the sample.
    """

    def __init__(
        self,
        name: object,
        models: Iterator[CityJsonModel],
        options: ReadOptions,
        note: Callable[[str], None],
    ) -> None:
        self.name = name
        with json_errors(name):
            if (first := next(models, None)) is None:
                raise ValueError("it is empty")
            _check_type(first.get("type"))
            self.version = str(first.get("version") or "")
            self._transform = first.get("transform")
            transform = read_transform(self._transform)
            model = first
            while not len(model.pool.vertices) and (following := next(models, None)):
                model = following
            metadata = first.get("metadata")
            crs = metadata.get("referenceSystem") if isinstance(metadata, dict) else None
            sample = model.sample(
                VertexGrid(transform, CoordinateSystem(None, ReadOptions(), (), note))
            )
            system = CoordinateSystem(None if crs is None else str(crs), options, sample, note)
            self.grid = VertexGrid(transform, system)

    def check_feature(self, model: CityJsonModel, line: int) -> None:
        """Refuse a line that is no CityJSONFeature, or that brings another transform."""
        with json_errors(f"{self.name}, line {line}"):
            if "CityObjects" not in model.spans and model.get("type") != "CityJSON":
                raise ValueError("it is not a CityJSONFeature")
            if "transform" in model.spans and model.get("transform") != self._transform:
                raise ValueError(
                    "a second sequence with another transform starts here; split the file"
                )


def _check_type(kind: object) -> None:
    if kind == "CityJSONFeature":
        raise ValueError("it starts with a CityJSONFeature; the line with the transform is missing")
    if kind != "CityJSON":
        what = "GeoJSON" if kind in ("FeatureCollection", "Feature") else "JSON"
        raise ValueError(f"it is {what}, not CityJSON")
