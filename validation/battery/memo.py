"""Work that depends on the law alone, done once for each grid."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar, cast

from ..laws.grid import Grid

T = TypeVar("T")


def once_a_grid(work: Callable[[Grid], T]) -> Callable[[Grid], T]:
    """Keep the result on the grid, as a cached property is kept. Nobody may change it."""
    name = f"{work.__module__}.{work.__qualname__}"

    @wraps(work)
    def remembered(grid: Grid) -> T:
        if name not in vars(grid):
            vars(grid)[name] = work(grid)
        return cast(T, vars(grid)[name])

    return remembered
