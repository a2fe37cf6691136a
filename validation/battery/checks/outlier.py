"""One draw too far out to be plausible.

A coarse uniform is exactly 0 or 1 now and then, and inversion puts that draw at an end of the
support. At a finite end this is allowed for. At an infinite one the sampler must make up a value,
and that value is held to the law like any other.
"""

import math

import numpy as np

from ...core.findings import Outcome
from ...laws.cells.grid import Grid
from ..evidence import Evidence, NotApplicable, worst_of

# A uniform with no more bits than a float32 is 0 in many a run.
_SINGLE_BITS = 24
# The chances that samplers put in the place of a uniform of 0: the least floats of each type.
_CLAMPS = {"float32": (2.0**-149, 2.0**-126), "float64": (2.0**-1074, 2.0**-1022)}


def _reached_by_the_source(grid: Grid, side: int, value: float) -> bool:
    """Whether the last value of the coarsest source allowed may have become this extreme draw."""
    end = grid.law.high if side else grid.law.low
    if abs(end) >= (2**63 - 1 if grid.law.discrete else math.inf):
        return False
    tails, edges = (grid.above[::-1], grid.edges[::-1]) if side else (grid.below, grid.edges)
    inner = edges[np.searchsorted(tails[:-1], grid.source_step)]
    # Within a hundredth of the law's spread.
    near = min(abs(float(point) - end) for point in (inner, value)) <= 0.01 * grid.spread
    # A count of 0 where the mean is 1,000 is a fault, unless the source is known to be coarse.
    has_own_cell = not grid.law.discrete or grid.widths[-side] <= 1
    return bool(grid.bits <= _SINGLE_BITS or (near and has_own_cell))


def _cause(grid: Grid, side: int, value: float) -> str:
    """Words for a lone draw that is where a uniform of 0 or 1 would be put."""
    end, tail = grid.law.high if side else grid.law.low, grid.law.evaluate(np.array([value]))[side]
    rarely = "With 24 bits that comes once in 17 million draws, so some runs will miss it"
    if value == end:
        return (
            f". It is the end of the support, where a uniform of exactly {side} lands. {rarely}; "
            f"--bits {_SINGLE_BITS} allows it"
        )
    for dtype, clamps in _CLAMPS.items():
        # Within a factor of four, since the sampler's arithmetic is coarse down there.
        if any(clamp <= 4 * tail[0] <= 16 * clamp for clamp in clamps):
            return (
                f". It is where a uniform of exactly 0 lands once it is clamped to the least "
                f"{dtype}. {rarely}"
            )
    if grid.bits <= _SINGLE_BITS:
        return f". One cause is a uniform of exactly 0 or 1 that is clamped. {rarely}"
    return ""


def _extreme(evidence: Evidence, side: int) -> Outcome:
    grid, value, n = evidence.grid, evidence.extremes[side], evidence.n
    if np.isnan(value):
        return Outcome(1.0, "rounding leaves the place of every value open")
    cell = int(np.searchsorted(grid.edges, value))
    edge, tail = cell - side, 1.0
    if 0 <= edge < grid.edges.size:
        tail = (
            float((grid.above if side else grid.below)[edge] + grid.numerical_error[edge])
            + grid.tolerance
        )
        tail += grid.source_step * _reached_by_the_source(grid, side, value)
    chance = -math.expm1(n * math.log1p(-tail)) if tail < 1 else 1.0
    room = abs(float(value) - (grid.law.high if side else grid.law.low))
    shown = grid.law.show(value, min(grid.spread / 1000, room or 1))
    detail = (
        f"the {'greatest' if side else 'least'} draw is {shown}; the chance that any of {n:,} "
        f"draws lies so far out is {f'at most {chance:.2g}' if chance else 'too small to compute'}"
    )
    # The cause is named only if such draws are about as rare as a float32 uniform of 0.
    if chance < 1e-6 and evidence.counts[cell] <= 4 + 4 * n / 2**_SINGLE_BITS:
        detail += _cause(grid, side, value)
    return Outcome(chance, detail, cells=(cell, cell + 1))


def outlier(evidence: Evidence) -> Outcome:
    """Under the null, some draw of n lies in a tail of probability p with chance 1 − (1 − p)ⁿ."""
    if evidence.n * evidence.grid.tolerance >= 1:
        raise NotApplicable("the tolerance lets a few draws lie anywhere")
    sides = (0, 1) if evidence.grid.edges.size else ()
    return worst_of([_extreme(evidence, side) for side in sides], "the law has a single value")
