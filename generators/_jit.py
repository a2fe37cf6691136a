"""The one way that loops are compiled."""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.ccallback import CFunc
from numba.core.serialize import dumps
from numba.core.sigutils import normalize_signature

F = TypeVar("F", bound=Callable[..., Any])


class _CheckedFiles:
    """Numba's cache files, with a checksum. Whatever goes wrong with them costs only compiling."""

    def __init__(self, files: Any) -> None:
        self._files = files

    def flush(self) -> None:
        with suppress(OSError):
            self._files.flush()

    def load(self, key: Any) -> Any:
        # Damaged machine code would crash the process, and a damaged pickle can raise anything.
        try:
            if (stored := self._files.load(key)) is None:
                return None
            checksum, packed = stored
            if checksum == zlib.crc32(packed):
                stored_key, code = pickle.loads(packed)
                # Two processes that compile at once can file their code under each other's key.
                return code if stored_key == key else None
        except Exception:
            self.flush()
        return None

    def save(self, key: Any, code: Any) -> None:
        packed = dumps((key, code))
        with suppress(Exception):
            self._files.save(key, (zlib.crc32(packed), packed))


def _cached(compiled: Any, function: Callable[..., Any]) -> Any:
    # Where Numba finds no writable cache folder, this process compiles for itself.
    with suppress(RuntimeError):
        cache = FunctionCache(function)
        cache._cache_file = _CheckedFiles(cache._cache_file)
        compiled._cache = cache
    return compiled


def _compile(function: F, **options: Any) -> F:
    loop = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    return cast(F, _cached(loop, function))


def callback(function: Callable[..., Any], signature: str) -> Any:
    """Compile a function that C can call at its `address`."""
    # `numba.cfunc` would compile it before its cache could be replaced.
    made = CFunc(function, normalize_signature(signature), {}, {"error_model": "numpy"})
    _cached(made, function).compile()
    return made


def kernel(function: F) -> F:
    """Compile a loop on first use, with strict floating point."""
    return _compile(function)


def reordering_kernel(function: F) -> F:
    """Compile a loop whose sums may be reordered, which lets it use vector instructions."""
    return _compile(function, fastmath={"reassoc", "contract"})
