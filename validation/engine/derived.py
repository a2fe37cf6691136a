"""Further views of views that should be independent: their pool, and how neighbours fall together.

Each value is first placed at random within its cell's share of (0, 1). That makes it uniform,
whatever its law, at no cost in calls of the CDF.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np
from scipy import stats

from ..core.arrays import Bytes, Floats, Mask
from ..laws.joint.intervals import Interval
from ..laws.joint.views import Rows, Views, spread, view

POOL, DEPENDENCE = "pool", "dependence"
# Tuples of neighbours are counted at so many places in a draw: at both ends, and between.
_MOST_TUPLES = 6
_PARTS = {8: "eighth", 4: "quarter"}


@dataclass(frozen=True)
class Uniforms:
    """A row for each draw, and a column for each view."""

    u: Interval

    @cached_property
    def eighths(self) -> Interval:
        return self.u.map(lambda ends: np.minimum((ends * 8).astype(np.uint8), 7))


def _reading(read: Callable[[Uniforms], Interval]) -> Callable[[Rows], Interval]:
    """These views are given uniforms, where others are given draws."""
    return cast(Callable[[Rows], Interval], read)


def among(views: Views) -> str:
    return f"the {views.count:,} {views.independent}"


def _tuples(of: Views, allowed_error: Floats, length: int, parts: int) -> Views:
    """Neighbouring views, by the parts of their laws that they fall in together."""
    starts, cases = spread(of.count - length + 1, _MOST_TUPLES), parts**length

    def read(uniforms: Uniforms) -> Interval:
        case, sure = np.zeros((len(uniforms.u.low), starts.size), np.int64), True
        for step in range(length):
            part = uniforms.eighths[:, starts + step].map(lambda ends: ends // (8 // parts))
            case, sure = case * parts + part.low, sure & (part.low == part.high)
        if np.all(sure):
            return Interval(case, case)
        return Interval(np.where(sure, case, 0), np.where(sure, case, cases - 1))

    def name(j: int) -> str:
        return " with ".join(of.name(int(starts[j]) + step) for step in range(length))

    def says(j: int, case: int) -> str:
        places = enumerate(np.unravel_index(case, (parts,) * length), int(starts[j]))
        words = [f"{of.name(i)} is in {_PARTS[parts]} {part + 1} of its law" for i, part in places]
        return " while ".join(words)

    # Each view may have its allowed error on the wrong side of each border between parts.
    error = length * (parts - 1) * float(allowed_error.max())
    views = Views(DEPENDENCE, starts.size, name, np.ones(cases), _reading(read))
    return replace(views, says=says, coded=True, error=error)


def _common_factor(of: Views, allowed_error: Floats) -> Views:
    """How many views are high, and how many are extreme. Independence makes both binomial."""

    def far(eighths: Bytes) -> Mask:
        return (eighths < 2) | (eighths > 5)

    def read(uniforms: Uniforms) -> Interval:
        low, high = uniforms.eighths.low, uniforms.eighths.high
        if low is high:
            counts = np.column_stack([(low > 3).sum(axis=1), far(low).sum(axis=1)])
            return Interval(counts, counts)
        surely = np.column_stack([(low > 3).sum(axis=1), ((high < 2) | (low > 5)).sum(axis=1)])
        maybe = np.column_stack([(high > 3).sum(axis=1), (far(low) | far(high)).sum(axis=1)])
        return Interval(surely, maybe)

    def name(j: int) -> str:
        return f"how many of {among(of)} lie {('above their median', 'outside their quartiles')[j]}"

    law, error = stats.binom(of.count, 0.5), 2 * float(allowed_error.sum())
    return Views(DEPENDENCE, 2, name, law, _reading(read), error=error)


def derived(of: Views, allowed_error: Floats) -> list[Views]:
    """`allowed_error` is how far the CDF of each view may be off. The pool comes first."""
    pooled = f"all {of.count:,} {of.independent} together, each as a share from 0 to 1 of its law"
    read = _reading(lambda uniforms: uniforms.u)
    found = [
        view(POOL, pooled, stats.uniform(), read, unit="value", error=float(allowed_error.mean())),
        _tuples(of, allowed_error, 2, 8),
    ]
    if of.count >= 3:
        found.append(_tuples(of, allowed_error, 3, 4))
    if of.count >= 4:
        found.append(_common_factor(of, allowed_error))
    return found
