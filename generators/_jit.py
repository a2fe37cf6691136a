"""Decorators that compile loops with Numba, and keep the machine code on disk.

Numba's own cache trusts its files, and has no public way to check them. So the cache here uses
private parts of Numba, and wherever one of them has changed the loop is simply compiled again.
"""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Protocol, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., object])


class Callback(Protocol):
    """A compiled function that C can call."""

    address: int


class _CheckedFiles:
    """Numba's cache files, with a checksum."""

    def __init__(self, files: Any) -> None:
        self._files = files

    def flush(self) -> None:
        self._files.flush()

    def load(self, key: object) -> object:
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

    def save(self, key: object, code: object) -> None:
        from numba.core.serialize import dumps

        packed = dumps((key, code))
        self._files.save(key, (zlib.crc32(packed), packed))


class _OptionalCache:
    """Numba's cache, in which any error counts as a cache miss."""

    def __init__(self, cache: object) -> None:
        self._cache = cache

    def __getattr__(self, name: str) -> object:
        member = getattr(self._cache, name)

        def attempt(*args: object, **kwargs: object) -> object:
            with suppress(Exception):
                return member(*args, **kwargs)
            return None

        return attempt if callable(member) else member


def _add_cache(compiled: Any, function: Callable[..., object]) -> None:
    # This also fails where Numba finds no writable folder.
    with suppress(Exception):
        from numba.core.caching import FunctionCache

        cache = FunctionCache(function)
        cache._cache_file = _CheckedFiles(cache._cache_file)
        compiled._cache = _OptionalCache(cache)


def _compile(function: F, **options: object) -> F:
    loop = numba.njit(nogil=True, error_model="numpy", **options)(function)
    _add_cache(loop, function)
    return cast(F, loop)


def callback(function: Callable[..., object], signature: str) -> Callback:
    """Compile a function now, for C to call."""
    try:
        # The public `numba.cfunc` would compile it before it could be given a cache.
        from numba.core.ccallback import CFunc
        from numba.core.sigutils import normalize_signature

        made = CFunc(function, normalize_signature(signature), {}, {"error_model": "numpy"})
        _add_cache(made, function)
        made.compile()
    except Exception:
        made = numba.cfunc(signature, error_model="numpy")(function)
    return cast(Callback, made)


def kernel(function: F) -> F:
    """Compile a loop on first use, with strict floating point."""
    return _compile(function)


def reordering_kernel(function: F) -> F:
    """Compile a loop whose sums may be reordered, which lets it use vector instructions."""
    return _compile(function, fastmath={"reassoc", "contract"})
