"""Views that several families of joint laws have in common."""

from collections.abc import Callable
from functools import reduce

import numpy as np
from scipy import linalg, stats

from ...core.arrays import Floats
from .intervals import Interval
from .views import ReadInterval, Rows, Views

# The number of directions that draws are projected on. Each costs time and a part of alpha.
_DIRECTIONS = 4


def coordinate(j: int) -> str:
    return f"element [{j}]"


def conditional(name: Callable[[int], str], j: int) -> str:
    return f"{name(j)}, given the earlier ones" if j else name(j)


def conditional_cdfs(count: int, name: Callable[[int], str], read: ReadInterval) -> Views:
    """Rosenblatt's transform: each part's CDF given the earlier parts, all independent uniforms."""

    def cdf_name(j: int) -> str:
        return f"the law's CDF at {conditional(name, j)}"

    return Views("conditionals", count, cdf_name, stats.uniform(), read, "conditionals")


def directions(*shape: int) -> Floats:
    """Unit columns that are the same in every run: the diagonal, and a few chosen at random.

    For the shape of a matrix, each column is the flattened outer product of two such vectors.
    """
    factors = [np.random.default_rng(size).standard_normal((size, _DIRECTIONS)) for size in shape]
    for columns in factors:
        columns[:, 0] = 1
        columns /= np.linalg.norm(columns, axis=0)
    return np.asarray(reduce(linalg.khatri_rao, factors))


def projections(
    name: str, law: object, read: ReadInterval, along: Floats, cosines: bool = False
) -> Views:
    """What `read` gives, projected on each column of `along`. `name` has {} for the direction."""

    def projected(rows: Rows) -> Interval:
        x = read(rows).flat()
        return x @ along / x.squared().sum().root()[:, None] if cosines else x @ along

    names = [name.format(f"oblique direction {j + 1}") for j in range(along.shape[1])]
    return Views("projections", len(names), names.__getitem__, law, projected)


def partial_sums(count: int, what: str) -> tuple[list[str], Floats]:
    """The names of some sums of `count` values, and an indicator column for each."""
    places = np.arange(count)
    found = {
        f"the sum of the first half of the {what}": places < count // 2,
        f"the sum of every second one of the {what}": places % 2 == 0,
        f"the sum of the first and the last of the {what}": places % (count - 1) == 0,
        f"the sum of the last two {what}": places >= count - 2,
    }
    return list(found), np.array(list(found.values()), float).T
