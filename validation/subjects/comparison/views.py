"""Single numbers made from structured draws, for two targets to be compared on.

They are chosen from the pooled draws, without regard to which target gave which, so the choice
leaves every way of dealing the draws as likely as any other.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.nulls import Floats
from ...laws.joint.views import element
from ...laws.precision import Precision

MOST_MARGINS = 4096
_MOST_PAIRS = 64
_RANDOM_DIRECTIONS = 12
# Principal directions need a covariance matrix, which is dear beyond this.
_WIDEST_FOR_AXES = 512
# Standard scores stop here, so that no sum is ruled by one heavy tail.
_FURTHEST = 4.0
# In standard scores, the error of a right method such as a matrix factorisation.
_ARITHMETIC = 1e-7


@dataclass(frozen=True)
class Rows:
    """Draws, each flattened to a row, with the scale that makes standard scores of them."""

    values: NDArray[Any]
    centre: Floats
    spread: Floats

    @cached_property
    def scores(self) -> Floats:
        with np.errstate(over="ignore"):
            scores = (self.values - self.centre) / self.spread
        return np.asfortranarray(np.clip(scores, -_FURTHEST, _FURTHEST))

    @staticmethod
    def pooled(values: NDArray[Any]) -> "Rows":
        sample = np.nan_to_num(values[:: max(1, len(values) // 4096)].astype(float)) / 4
        least, low, centre, high, most = np.quantile(sample, [0, 0.01, 0.5, 0.99, 1], axis=0)
        spread = np.where(high > low, high - low, np.where(most > least, most - least, 1))
        return Rows(values, 4 * centre, spread)

    def like(self, values: NDArray[Any]) -> "Rows":
        return Rows(values, self.centre, self.spread)


@dataclass(frozen=True)
class View:
    name: str
    of: Callable[[Rows], NDArray[Any]]
    # How far two right methods may differ in it. None for an element, which has its own precision.
    error: float | None = None


def _element(shape: tuple[int, ...], j: int) -> str:
    return f"element {element(j, shape)}"


def _margin(shape: tuple[int, ...], j: int) -> View:
    return View(_element(shape, j) if shape else "", lambda rows: rows.values[:, j])


def _of_pair(shape: tuple[int, ...], i: int, j: int, error: float) -> Iterator[View]:
    both = f"{_element(shape, i)} and {_element(shape, j)}"
    yield View(f"the scaled difference of {both}", lambda r: r.scores[:, i] - r.scores[:, j], error)
    yield View(
        f"the scaled product of {both}",
        lambda r: r.scores[:, i] * r.scores[:, j],
        _FURTHEST * error,
    )


def _along(name: str, weights: Floats, errors: Floats) -> View:
    return View(name, lambda rows: rows.scores @ weights, float(np.abs(weights) @ errors))


def _directions(pooled: Rows, errors: Floats, rng: np.random.Generator) -> Iterator[View]:
    width = errors.size
    yield _along("the scaled sum of the elements", np.ones(width), errors)
    yield _along("the trend along the elements", np.linspace(-1, 1, width), errors)
    for k in range(_RANDOM_DIRECTIONS):
        yield _along(f"random projection {k + 1}", rng.standard_normal(width), errors)
    if width <= _WIDEST_FOR_AXES:
        axes = np.linalg.eigh(np.cov(pooled.scores[:: max(1, len(pooled.values) // 2**15)].T))[1].T
        yield _along("the direction in which the draws vary least", axes[0], errors)
        yield _along("the direction in which the draws vary most", axes[-1], errors)


def _of_whole_rows(pooled: Rows, errors: Floats) -> Iterator[View]:
    largest, squared = float(errors.max()), 2 * _FURTHEST * float(errors.sum())
    yield View("the largest scaled element", lambda rows: rows.scores.max(1), largest)
    yield View("the least scaled element", lambda rows: rows.scores.min(1), largest)
    yield View("the squared distance from the centre", lambda r: (r.scores**2).sum(1), squared)
    yield View(
        "the sum of products of neighbouring elements",
        lambda rows: (rows.scores[:, 1:] * rows.scores[:, :-1]).sum(1),
        squared,
    )
    if errors.size > 2:
        yield View(
            "the sum of products of three neighbouring elements",
            lambda rows: (rows.scores[:, 2:] * rows.scores[:, 1:-1] * rows.scores[:, :-2]).sum(1),
            1.5 * _FURTHEST * squared,
        )
    if pooled.values.dtype.kind != "f":
        # These jump, so only whole numbers are sure to give them alike.
        places = np.arange(errors.size)
        yield View("the number of rises", lambda r: (r.values[:, 1:] > r.values[:, :-1]).sum(1), 0)
        yield View("the number of items in their place", lambda r: (r.values == places).sum(1), 0)
        yield View(
            "the number of repeated items",
            lambda rows: (np.diff(np.sort(rows.values), axis=1) == 0).sum(1),
            0,
        )


def views_of(
    pooled: Rows, shape: tuple[int, ...], precision: Precision, rng: np.random.Generator
) -> list[View]:
    width = math.prod(shape)
    chosen = np.sort(rng.choice(width, min(width, MOST_MARGINS), replace=False)).tolist()
    views = [_margin(shape, j) for j in chosen]
    if width == 1:
        return views
    size = np.abs(pooled.centre) + _FURTHEST * pooled.spread
    errors = _ARITHMETIC + (4 * precision.ulp(size) + precision.step(size) / 2) / pooled.spread
    if width * (width - 1) // 2 <= _MOST_PAIRS:
        pairs = list(combinations(range(width), 2))
    else:
        starts = np.linspace(0, width - 2, _MOST_PAIRS // 2).astype(int).tolist()
        distant = [sorted(rng.choice(width, 2, replace=False).tolist()) for _ in starts]
        pairs = sorted({(i, i + 1) for i in starts} | {(i, j) for i, j in distant})
    views += [v for i, j in pairs for v in _of_pair(shape, i, j, errors[i] + errors[j])]
    return [*views, *_directions(pooled, errors, rng), *_of_whole_rows(pooled, errors)]
