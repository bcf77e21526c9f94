"""The disk cache of compiled kernels: where it is, and when an entry is out of date.

numba copies callees and constants into a kernel, but checks only the kernel's own source file.
Here the name of a cache file holds a hash of that file and of all it imports from its package.
"""

import getpass
import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

from llvmlite import binding as llvm
from numba.core import caching
from numba.core.runtime import rtsys

_IMPORT = re.compile(r"^(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)


@cache
def _scan(file: Path, package: Path) -> tuple[bytes, frozenset[Path]]:
    """A source file's hash, and the files of `package` that it imports at its top level."""
    source = file.read_bytes()
    names = set()
    for origin, members, module in _IMPORT.findall(source.decode()):
        if (origin or module).partition(".")[0] == package.name:
            names |= {origin or module, *(f"{origin}.{m}" for m in re.findall(r"\w+", members))}
    files = (package.parent / f"{name.replace('.', '/')}.py" for name in names)
    return hashlib.sha256(source).digest(), frozenset(f for f in files if f.is_file())


@cache
def _stamp(file: Path, depth: int) -> str:
    """A hash of all the source that a module, `depth` dots deep in its package, depends on."""
    package = file.parents[max(depth - 1, 0)]
    digests, waiting = {}, [file]
    while waiting:
        if (current := waiting.pop()) not in digests:
            digests[current], imported = _scan(current, package)
            waiting.extend(imported)
    return hashlib.sha256(b"".join(sorted(digests.values()))).hexdigest()[:12]


class _Stamped:
    """Makes one of numba's locators use our stamp."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        super().__init__(function, file)  # type: ignore[call-arg]
        self._line = function.__code__.co_firstlineno
        self._stamp = _stamp(Path(file), function.__module__.count("."))

    def get_source_stamp(self) -> str:
        return self._stamp

    def get_disambiguator(self) -> str:
        return f"{self._line}-{self._stamp}"


class _Chosen(_Stamped, caching.UserProvidedCacheLocator):
    """In NUMBA_CACHE_DIR."""


class _BesideSource(_Stamped, caching.InTreeCacheLocator):
    """In `__pycache__`."""


class _InHome(_Stamped, caching.UserWideCacheLocator):
    """In the user's cache folder, where the install folder is read-only."""


class _Temporary(_Stamped, caching.InTreeCacheLocator):
    """In the temporary folder, for accounts with no home, as in containers."""

    def _root(self) -> Path:
        user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
        return Path(tempfile.gettempdir(), f"citymend-code-{user}")

    def get_cache_path(self) -> str:
        return str(self._root() / self.get_suitable_cache_subpath(self._py_file))

    def ensure_cache_path(self) -> None:
        root = self._root()
        root.mkdir(mode=0o700, exist_ok=True)
        status = root.lstat()
        if hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022):
            raise PermissionError(f"others could put code into {root}")
        super().ensure_cache_path()


class _Storage(caching.CompileResultCacheImpl):
    """Keeps a kernel's symbols beside its code.

    numba would parse the kernel's bitcode to find them, which is half of the time of loading.
    The bitcode itself is needed only to compile a caller, so it is parsed then.
    """

    _locator_classes = [_Chosen, _BesideSource, _InHome, _Temporary]  # noqa: RUF012

    def reduce(self, result: Any) -> Any:
        module = result.library._get_module_for_linking()
        values = *module.functions, *module.global_variables
        return {value.name for value in values if not value.is_declaration}, super().reduce(result)

    def rebuild(self, context: Any, payload: Any) -> Any:
        symbols, ((name, kind, (code, bitcode)), *rest) = payload
        context.codegen()._engine._defined_symbols |= symbols
        nothing = llvm.parse_assembly("").as_bitcode()
        result = super().rebuild(context, ((name, kind, (code, nothing)), *rest))
        result.library._get_module_for_linking = cache(partial(llvm.parse_bitcode, bitcode))
        return result


class CodeCache(caching.FunctionCache):
    """One kernel's compiled code. A full disk or a damaged file costs a compilation, no more."""

    _impl_class = _Storage

    @property
    def lock_path(self) -> Path:
        """The file that a process locks while it compiles this kernel."""
        return Path(self.cache_path, f"{self._impl.filename_base}.nbl")

    def holds(self, signature: Any, context: Any) -> bool:
        """Whether there is code for these argument types and this processor."""
        try:
            name = self._cache_file._load_index()[self._index_key(signature, context.codegen())]
        except Exception:
            return False
        return Path(self.cache_path, name).exists()

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Load cached code. Unlike numba's method, it avoids the slow import of the compiler."""
        try:
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(OSError):
            self._remove_outdated()
            try:
                super().save_overload(signature, result)
            except OSError:
                raise
            except Exception:  # the index is damaged
                self.flush()
                super().save_overload(signature, result)

    def _remove_outdated(self) -> None:
        module = self._impl.filename_base.partition(".")[0]
        for file in Path(self.cache_path).glob(f"{module}.*.nb[cil]"):
            if self._impl.locator.get_source_stamp() not in file.name:
                with suppress(OSError):
                    file.unlink()
