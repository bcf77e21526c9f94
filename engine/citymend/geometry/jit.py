"""Decorators that compile hot loops with numba, and cache the code on disk."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

from numba.core import config, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from citymend.geometry.code_cache import CodeCache
from citymend.geometry.compiling import preparing

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def jit(function: Function) -> Function:
    """Compile `function` with numba on first use, and keep the code on disk."""
    return _kernel(function, counted=True)


def lean(function: Function) -> Function:
    """As `jit`, for a function that makes no array and returns none.

    It keeps no count of references to the arrays that it is given. In a small function that
    counting costs more than the work.
    """
    return _kernel(function, counted=False)


def _kernel(function: Function, *, counted: bool) -> Function:
    if config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    kernel = _Kernel(function, targetoptions={**_OPTIONS, "_nrt": counted})
    with suppress(RuntimeError):  # no folder at all can be written: compile in each process
        kernel._cache = CodeCache(function)
    return cast(Function, kernel)


class _Kernel(CPUDispatcher):
    """A compiled function. Of several processes that need it, one compiles and the others load."""

    _cache: Any

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Type constant arguments as variables, or numba would compile once for each value."""
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)

    def compile(self, signature: Any) -> Any:
        with global_compiler_lock, ExitStack() as stack:
            if signature not in self.overloads:
                cache = self._cache if isinstance(self._cache, CodeCache) else None
                kept = cache and cache.holds(signature, self.targetctx)
                stack.enter_context(preparing("loading" if kept else "compiling"))
                if cache and not kept and not self.is_compiling:
                    stack.enter_context(_locked(cache.lock_path))
            return super().compile(signature)


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Hold a lock that ends with the process. SQLite has one on every platform.

    Locks are taken from caller to callee, so they cannot deadlock. Where the file system has no
    locks, each process compiles for itself.
    """
    with ExitStack() as stack:
        while True:
            try:
                connection = stack.enter_context(closing(sqlite3.connect(path, timeout=0.2)))
                connection.execute("PRAGMA journal_mode = OFF")
                connection.execute("BEGIN EXCLUSIVE")
            except sqlite3.Error as error:
                if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                    stack.close()
                    continue
            break
        yield
