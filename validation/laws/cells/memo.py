"""Work that depends on a law's cells alone, done once for each set of cells."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar, cast

A = TypeVar("A")
T = TypeVar("T")


def memoised(work: Callable[[A], T]) -> Callable[[A], T]:
    """Keep the result on the argument, as a cached property is kept. Nobody may change it."""
    name = f"{work.__module__}.{work.__qualname__}"

    @wraps(work)
    def remembered(cells: A) -> T:
        if name not in vars(cells):
            vars(cells)[name] = work(cells)
        return cast(T, vars(cells)[name])

    return remembered
