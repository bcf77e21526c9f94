"""Serialize the model's dataclasses as JSON values, for projects, checkpoints and reports.

Field names are the stored keys, so they are part of those formats. A missing key takes the
field's default and an unknown key is ignored, so fields may be added.
"""

import dataclasses
from collections.abc import Mapping
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np
import orjson

from citymend.model.arrays import Point
from citymend.model.edits import VertexMove

_MOVE_KEYS = ("from", "to")  # no field can have the first name


def to_json(value: Any) -> str:
    """The JSON text that stands for `value`."""
    return orjson.dumps(value, default=_as_builtin).decode()


def to_plain(value: Any) -> Any:
    """Dictionaries, lists, strings and numbers that stand for `value`."""
    return orjson.loads(to_json(value))


def _as_builtin(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, VertexMove):
        return dict(zip(_MOVE_KEYS, value, strict=True))
    if isinstance(value, frozenset | set):
        return sorted(value)
    return dict(value) if isinstance(value, Mapping) else list(value)


def from_plain(kind: Any, value: Any) -> Any:
    """The `kind` that `value` stands for. Raises TypeError or ValueError if it is not one."""
    origin, members = get_origin(kind), get_args(kind)
    if origin in (UnionType, Union):
        (present,) = set(members) - {NoneType}
        return None if value is None else from_plain(present, value)
    if origin is Literal:
        if value not in members:
            raise ValueError(f"{value!r} is not one of {', '.join(members)}")
        return value
    if origin in (tuple, frozenset):
        items = _expect(list, value)
        if origin is frozenset or members[-1] is ...:
            return origin(from_plain(members[0], item) for item in items)
        if len(items) != len(members):
            raise ValueError(f"{value!r} should have {len(members)} items")
        return tuple(map(from_plain, members, items))
    if origin in (dict, Mapping):
        return {key: from_plain(members[1], item) for key, item in _expect(dict, value).items()}
    if kind is VertexMove:
        ends = [_expect(dict, value)[key] for key in _MOVE_KEYS]
        return VertexMove(*from_plain(tuple[Point, Point], ends))
    if dataclasses.is_dataclass(kind) and isinstance(kind, type):
        given, fields = _expect(dict, value), _fields(kind)
        return kind(
            **{name: from_plain(fields[name], given[name]) for name in fields.keys() & given}
        )
    return float(value) if kind is float and type(value) is int else _expect(kind, value)


@cache
def _fields(kind: type) -> dict[str, Any]:
    hints = get_type_hints(kind)
    return {field.name: hints[field.name] for field in dataclasses.fields(kind)}


def _expect(kind: type, value: Any) -> Any:
    if not isinstance(value, kind):
        raise TypeError(f"expected {kind.__name__}, found {value!r:.40}")
    return value
