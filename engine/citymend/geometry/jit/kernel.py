"""Choose how a call to a kernel is run: as machine code from disk, as Python, or after compiling.

Compiling all kernels takes a minute, and a house needs a second of Python. So a kernel whose code
is not on disk runs as Python while the work is small, and asks for its code in the background.
Both ways give the same bits; CONTRIBUTING.md says what that asks of a kernel.
"""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from importlib import import_module
from typing import Any, TypeVar, cast

from citymend.geometry.compiling import CodeRequest, NotCompiled, preparing, request_code
from citymend.geometry.jit import interpreter
from citymend.geometry.jit.code_cache import CodeCache
from citymend.geometry.jit.signatures import example_of, signature_of

Function = TypeVar("Function", bound=Callable[..., Any])

# Unless it is set, a callee inherits `forceinline`, and its copies are slow to compile and load.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "forceinline": False}

_kernels: dict[tuple[str, str], "_Kernel"] = {}


def jit(function: Function) -> Function:
    """Make `function` a kernel. It takes numbers, arrays and tuples of them, by position."""
    return cast(Function, _Kernel(function, _OPTIONS).call)


def lean(function: Function) -> Function:
    """As `jit`, but inlined into the kernels that call it.

    That spares counting references to its arrays, which in a small function costs more than
    the work.
    """
    return cast(Function, _Kernel(function, {**_OPTIONS, "forceinline": True}).call)


def compile_request(request: CodeRequest) -> None:
    """Put the code that another process asked for on disk."""
    import_module(request.module)
    _kernels[request.module, request.name].compile(example_of(request.signature))


class _Kernel:
    """A function, and its machine code once that is loaded. Callers have `call` in its place."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self.function, self.options = function, options
        self._cache = CodeCache(function)
        self._code: Any = None
        self._run: Callable[..., Any] = _not_compiled
        _kernels[function.__module__, function.__name__] = self
        thread = interpreter.thread

        @wraps(function)
        def call(*args: Any) -> Any:
            if thread.interpreting:
                return function(*args)
            try:
                return self._run(*args)
            except NotCompiled:
                pass
            return self._run_unloaded(args)

        self.call = call

    def compile(self, args: tuple[Any, ...]) -> None:
        """Compile for arguments like these, unless another process does so first."""
        from citymend.geometry.jit.compiler import make_callable

        with preparing("compiling"), self._cache.writing():
            for kernel in list(_kernels.values()):
                make_callable(kernel.call, kernel.function, kernel.options)
            if not self._load(args):
                self._machine_code().compile(args)

    def _run_unloaded(self, args: tuple[Any, ...]) -> Any:
        if _is_set("NUMBA_DISABLE_JIT"):
            return interpreter.interpret(self.function, args)
        if not self._load(args):
            if not _is_set("CITYMEND_COMPILE") and interpreter.is_affordable(args):
                with suppress(Exception):  # as for a NaN: then the machine code decides
                    return self._interpret(args)
            self.compile(args)
        return self._run(*args)

    def _load(self, args: tuple[Any, ...]) -> bool:
        if not self._cache.has_code():
            return False
        with preparing("loading"):
            code = self._machine_code()
            try:
                return bool(code.load(args))
            except Exception:  # a damaged file can raise anything
                self._cache.discard()
                return False

    def _interpret(self, args: tuple[Any, ...]) -> Any:
        started = time.thread_time()
        with preparing("interpreting"):
            result = interpreter.interpret(self.function, args)
        seconds = time.thread_time() - started
        interpreter.allowance.spend(seconds)
        request = CodeRequest(self.function.__module__, self.function.__name__, signature_of(args))
        request_code(request, seconds)
        return result

    def _machine_code(self) -> Any:
        if self._code is None:
            from citymend.geometry.jit.compiler import MachineCode

            self._code = MachineCode(self.function, self.options, self._cache.folder)
            self._run = self._code.run
        return self._code


def _is_set(variable: str) -> bool:
    return os.environ.get(variable, "") not in ("", "0")


def _not_compiled(*args: Any) -> Any:
    raise NotCompiled
