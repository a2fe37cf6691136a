"""The largest gap between the CDF of the draws and the law's."""

import math
from dataclasses import replace

import numpy as np
from scipy import stats

from ...core.findings import Outcome
from ...laws.cells.axis import padded
from ...laws.cells.grid import Grid
from ..evidence import Evidence, NotApplicable
from ..two_sample import TwoSamples

# Up to this many draws the gap is taken at every draw; beyond, at the cell edges.
EXACT_UP_TO = 2**17
# For a discrete law with up to so many values, the exact tail at each of them is summed.
_FEW_VALUES = 1024
# Kolmogorov's own tail is slow to compute for more draws than this. There the DKW inequality is
# about as sharp, at p-values that are small enough to matter.
_FEW_DRAWS, _SMALL_P = 2048, 0.025


def _at_every_draw(evidence: Evidence, floor: float) -> tuple[float, float, float, int] | None:
    """The largest gap beyond the numerical error, unless it is sure to be below `floor`.

    With it come the signed error, where it is, and the draws up to there.
    """
    grid, n, ordered = evidence.grid, evidence.n, evidence.stretch.ordered
    total, cumulative = grid.at_cuts[0], evidence.cumulative
    # The CDF can be slow, so it is asked only where the cell's ends leave room for a new record.
    # A cell of over four times the usual probability is one where it could not be resolved.
    room = np.maximum(cumulative[1:] / n - total[:-1], total[1:] - cumulative[:-1] / n)
    asked = (room >= floor) & (grid.masses <= 4 / grid.fineness)
    values = np.unique(ordered[np.repeat(asked, np.diff(cumulative))])
    before, upto = ordered.searchsorted(values, "left"), ordered.searchsorted(values, "right")
    cell = np.searchsorted(grid.edges, values)
    open_ = np.maximum(upto / n - total[cell], total[cell + 1] - before / n) >= floor
    open_ &= np.isfinite(values)
    if not open_.any():
        return None
    values, before, upto, cell = values[open_], before[open_], upto[open_], cell[open_]
    lower, upper = grid.rounds_from(values)
    numerical_error = padded(grid.numerical_error, 0, 0)
    at_lower, at_upper = grid.law.evaluate(np.append(lower, upper))[0].reshape(2, -1)
    errors = np.array(
        [
            upto / n - np.maximum(at_upper, total[cell]),
            before / n - np.minimum(at_lower, total[cell + 1]),
        ]
    )
    gaps = errors * [[1], [-1]] - np.maximum(numerical_error[cell], numerical_error[cell + 1])
    gaps[np.isnan(gaps)] = -1
    lack, i = divmod(int(gaps.argmax()), values.size)
    at, count = (lower[i], before[i]) if lack else (values[i], upto[i])
    return float(gaps[lack, i]), float(errors[lack, i]), at, int(count)


def _edge_by_edge(evidence: Evidence, gap: float) -> float:
    """A union bound: the exact chance at each edge of so large a gap beyond the allowed error."""
    # The gap is eased by its rounding error, so that the count that was seen is in the tail.
    n, grid, gap = evidence.n, evidence.grid, gap * (1 - 1e-9) - 1e-15
    most = np.minimum(grid.below + grid.allowed_error, 1)
    least = np.maximum(grid.below - grid.allowed_error, 0)
    upper, lower = np.ceil(n * (most + gap)) - 1, np.floor(n * (least - gap))
    return float((stats.binom.sf(upper, n, most) + stats.binom.cdf(lower, n, least)).sum())


def _show(grid: Grid, at: float) -> str:
    """A point to a hundredth of the law's spread, or more finely near an end of the support."""
    room = min(abs(float(at) - grid.law.low), abs(grid.law.high - float(at)))
    scale = min(grid.spread / 100, room / 10 or math.inf)
    return grid.law.show(0 if abs(at) < scale / 2 and not grid.law.discrete else at, scale)


def _between_samples(evidence: TwoSamples) -> Outcome:
    """The exact test at each edge, which is told by its nearer tail."""
    grid = evidence.grid
    cuts, upper = np.arange(1, grid.edges.size + 1), grid.below > 0.5
    firsts, stops = np.where(upper, cuts, 0), np.where(upper, cuts.size + 1, cuts)
    worst = evidence.worded(evidence.worst_run(firsts, stops, grid.below, grid.allowed_error))
    return replace(worst, observed=float(np.abs(evidence.cdf_errors).max()), expected=None)


def ks(evidence: Evidence) -> Outcome:
    """Kolmogorov's test of the null that the CDF is the law's: exact, or by the DKW inequality."""
    grid, n = evidence.grid, evidence.n
    if not grid.edges.size:
        raise NotApplicable("the law has a single value")
    errors = evidence.cdf_errors
    if isinstance(evidence, TwoSamples):
        return _between_samples(evidence)
    edge = int(np.argmax(np.abs(errors) - grid.numerical_error))
    gap = max(0.0, float(abs(errors[edge]) - grid.numerical_error[edge]))
    error, at, count = errors[edge], grid.edges[edge], int(evidence.cumulative[edge + 1])
    few_values = grid.law.discrete and grid.edges.size <= _FEW_VALUES
    few_values = few_values and grid.masses[grid.widths > 1].max(initial=0) < 1e-9
    exact = n <= EXACT_UP_TO and evidence.has_all_draws
    if exact and not few_values and (found := _at_every_draw(evidence, gap)) and found[0] > gap:
        gap, error, at, count = found
    beyond = max(0.0, gap - grid.source_step - grid.tolerance)
    # The Dvoretzky–Kiefer–Wolfowitz inequality, with Massart's constant.
    p_value = min(1.0, 2 * math.exp(-2 * n * beyond * beyond))
    # Kolmogorov's law is exact for a continuous law, and an upper bound for any other.
    if exact and (n <= _FEW_DRAWS or p_value > _SMALL_P):
        p_value = float(stats.kstwo.sf(beyond, n))
    if few_values and n <= 2**32 and beyond:
        p_value = min(p_value, _edge_by_edge(evidence, beyond))
    cell = int(np.searchsorted(grid.edges, at))
    detail = _described(evidence, at, cell, count / n, error)
    return Outcome(p_value, detail, gap, cells=(cell, cell + 1))


def _described(evidence: Evidence, at: float, cell: int, share: float, error: float) -> str:
    """`share` of the draws lie up to a point in this cell, which is `error` too many."""
    grid, last = evidence.grid, evidence.grid.edges.size
    where = f"lie at or below {_show(grid, at)}"
    if grid.law.discrete and (words := grid.law.stretch(0, int(at))):
        where = f"are {words}"
    elif grid.law.discrete and cell == last - 1 and grid.widths[last] == 1:
        # Only one value lies above, and it is plainer to name that.
        where, share, error = f"are {grid.place(last, last + 1)}", 1 - share, -error
    return (
        f"{_share(share, error)} of the {evidence.unit}s {where}, where the law has "
        f"{_share(share - error, error)}: a CDF error of {abs(error):.2g}"
    )


def _share(value: float, error: float) -> str:
    """As a percentage, with enough digits to show the error."""
    return f"{abs(value):.{min(9, max(1, math.ceil(-math.log10(abs(error) or 1)) - 1))}%}"
