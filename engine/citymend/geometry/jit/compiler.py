"""Compile kernels with numba, and load their code. No other module imports numba.

Only numba's public interface is used, so that many of its versions will do.
"""

import gc
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.extending import overload

from citymend.geometry.compiling import NotCompiled, in_worker

_lock = threading.RLock()
_callable: set[Callable[..., Any]] = set()
_load_only: set[Any] = set()  # our dispatchers, but for the one that may compile just now


class MachineCode:
    """A kernel's machine code, for each signature that was loaded or compiled.

    Attributes:
        run: calls the kernel. It raises NotCompiled if neither memory nor disk has the code.
    """

    def __init__(self, function: Callable[..., Any], options: dict[str, Any], folder: Path | None):
        self.run: Any = numba.njit(function, **options)
        _load_only.add(self.run)
        if folder:
            with _lock, suppress(RuntimeError):  # the folder has gone, or cannot be written
                settings: Any = numba.config
                chosen, settings.CACHE_DIR = settings.CACHE_DIR, str(folder)
                try:
                    self.run.enable_caching()
                finally:
                    settings.CACHE_DIR = chosen

    def load(self, args: tuple[Any, ...]) -> bool:
        """Load the code for such arguments from disk, and return whether it was there."""
        try:
            with _shortcuts() if in_worker() else nullcontext():
                self.run.compile(tuple(map(numba.typeof, args)))
        except NotCompiled:
            return False
        return True

    def compile(self, args: tuple[Any, ...]) -> None:
        """Compile for such arguments, and keep the code on disk if there is room."""
        with _lock, suppress(OSError):
            _load_only.remove(self.run)
            try:
                self.run.compile(tuple(map(numba.typeof, args)))
            finally:
                _load_only.add(self.run)


def make_callable(stand_in: Callable[..., Any], function: Callable[..., Any], options: Any) -> None:
    """Have compiled code call `function` where its source names `stand_in`."""
    if stand_in not in _callable:
        _callable.add(stand_in)
        overload(stand_in, jit_options=options, strict=False)(lambda *args: function)


@contextmanager
def _shortcuts() -> Iterator[None]:
    """Load faster, in ways that only a process of our own may.

    numba is kept from importing SciPy's BLAS, which no kernel uses, and the garbage collector from
    ever visiting its many objects.
    """
    name = "scipy.linalg.cython_blas"
    blas = sys.modules.setdefault(name, None)  # type: ignore[arg-type]
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
        if blas is None:
            del sys.modules[name]


class _Gate(event.Listener):
    """Stops numba where it would compile one of our kernels unasked."""

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] in _load_only:
            raise NotCompiled

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Gate())
