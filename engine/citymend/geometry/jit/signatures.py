"""Describe a kernel's argument types without numba, so that another process can compile it."""

from typing import Any, NamedTuple

import numpy as np


class _Array(NamedTuple):
    dtype: str
    dimensions: int
    layout: str  # `C`, `F`, or `A` for any other
    writeable: bool


class _Tuple(NamedTuple):
    kind: type
    members: tuple[Any, ...]


def signature_of(value: Any) -> Any:
    """All that numba's type for a value depends on. It can be hashed and pickled."""
    if isinstance(value, np.ndarray):
        flags = value.flags
        layout = "C" if flags.c_contiguous else "F" if flags.f_contiguous else "A"
        return _Array(value.dtype.str, value.ndim, layout, flags.writeable)
    if isinstance(value, tuple):
        return _Tuple(type(value), tuple(map(signature_of, value)))
    return type(value)


def example_of(signature: Any) -> Any:
    """A value with this signature."""
    if isinstance(signature, _Array):
        array = np.zeros((3,) * signature.dimensions, signature.dtype)
        array = {"C": array, "F": array.T, "A": array[::2]}[signature.layout]
        array.flags.writeable = signature.writeable
        return array
    if isinstance(signature, _Tuple):
        return tuple.__new__(signature.kind, map(example_of, signature.members))
    return signature()
