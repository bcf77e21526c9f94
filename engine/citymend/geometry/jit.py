"""The one way in which hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def jit(function: Function) -> Function:
    """Compile `function` with numba on first use, and keep the code on disk."""
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
