"""The one way that loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def _compile(function: F, **options: Any) -> F:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        # Numba found no writable cache folder, so this process compiles for itself.
        return cast(F, numba.njit(**options)(function))


def kernel(function: F) -> F:
    """Compile a loop on first use, with strict floating point."""
    return _compile(function)


def reordering_kernel(function: F) -> F:
    """Compile a loop whose sums may be reordered, which lets it use vector instructions."""
    return _compile(function, fastmath={"reassoc", "contract"})
