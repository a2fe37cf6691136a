"""The largest gap between the CDF of the draws and the law's."""

import math

import numpy as np
from scipy import stats

from ...core.nulls import Floats
from ..evidence import Evidence, NotApplicable, Outcome

# Up to this many draws the gap is taken at every draw; beyond, at the cell edges.
EXACT_UP_TO = 2**17


def cdf_errors(evidence: Evidence) -> Floats:
    """The share of draws up to each edge, less the law's."""
    return np.asarray(evidence.cumulative[1:-1] / evidence.n - evidence.grid.below)


def _at_every_draw(evidence: Evidence, floor: float) -> tuple[float, float, int]:
    """The largest signed gap, where it is, and the draws up to there; 0 if it is below `floor`."""
    grid, n = evidence.grid, evidence.n
    total, cumulative = np.concatenate([[0], grid.below, [1]]), evidence.cumulative
    # The CDF can be dear, so it is asked only where the cell's ends leave room for a new record.
    room = np.maximum(cumulative[1:] / n - total[:-1], total[1:] - cumulative[:-1] / n)
    ordered = evidence.stretch.ordered
    values = np.unique(ordered[np.repeat(room >= floor, np.diff(cumulative))])
    upto, cell = np.searchsorted(ordered, values, "right"), np.searchsorted(grid.edges, values)
    counts, least, most = upto - np.searchsorted(ordered, values), total[cell], total[cell + 1]
    open_ = np.flatnonzero(np.maximum(upto / n - least, most - (upto - counts) / n) >= floor)
    open_ = open_[np.isfinite(values[open_])]
    if not open_.size:
        return 0.0, 0.0, 0
    lower, upper = grid.rounds_from(values[open_])
    excess = upto[open_] / n - np.fmax(grid.law.evaluate(upper)[0], least[open_])
    lack = np.fmin(grid.law.evaluate(lower)[0], most[open_]) - (upto - counts)[open_] / n
    if excess.max() >= lack.max():
        i = open_[np.argmax(excess)]
        return max(0.0, float(excess.max())), values[i], int(upto[i])
    i = open_[np.argmax(lack)]
    return -max(0.0, float(lack.max())), lower[np.argmax(lack)], int(upto[i] - counts[i])


def _edge_by_edge(evidence: Evidence, gap: float) -> float:
    """The sum over the edges of the exact chance of so large a gap there."""
    n, chances = evidence.n, evidence.grid.below
    reach = n * gap * (1 - 1e-9)
    upper, lower = np.ceil(n * chances + reach) - 1, np.floor(n * chances - reach)
    return float((stats.binom.sf(upper, n, chances) + stats.binom.cdf(lower, n, chances)).sum())


def ks(evidence: Evidence) -> Outcome:
    grid, n = evidence.grid, evidence.n
    if not grid.edges.size:
        raise NotApplicable("the law has a single value")
    errors = cdf_errors(evidence)
    edge = int(np.argmax(np.abs(errors) - grid.blur))
    gap = max(0.0, float(abs(errors[edge]) - grid.blur[edge]))
    error, at, count = errors[edge], grid.edges[edge], int(evidence.cumulative[edge + 1])
    few_values = grid.law.discrete and grid.gap < 1e-9 and grid.edges.size <= 1024
    exact = n <= EXACT_UP_TO and evidence.has_all_draws
    if exact and not few_values:
        found = _at_every_draw(evidence, gap)
        found_gap = abs(found[0]) - grid.law.cdf_error - grid.law.sf_error
        if found_gap > gap:
            gap, (error, at, count) = found_gap, found
    beyond = max(0.0, gap - grid.grain)
    # Kolmogorov's law is exact for a continuous law, and an upper bound for any other.
    # In its tail it is slow for many draws, and the inequality is as sharp there.
    p_value = _dkw(beyond, n)
    if exact and (n <= 2048 or p_value > 0.025):
        p_value = float(stats.kstwo.sf(beyond, n))
    if few_values and n <= 2**32:
        p_value = min(p_value, _edge_by_edge(evidence, beyond))
    detail = (
        f"the CDF is furthest off at {grid.law.show(at, grid.spread / 100)}, by {error:+.2g}: "
        f"{_share(count / n, error)} of the draws lie at or below it, where the law has "
        f"{_share(count / n - error, error)}"
    )
    return Outcome(p_value, detail, gap)


def _dkw(gap: float, n: int) -> float:
    """The Dvoretzky–Kiefer–Wolfowitz inequality with Massart's constant: any law, any n."""
    return min(1.0, 2 * math.exp(-2 * n * gap * gap))


def _share(value: float, error: float) -> str:
    return f"{abs(value):.{min(9, max(1, math.ceil(-math.log10(abs(error) or 1)) - 1))}%}"


def critical_gap(n: int, threshold: float) -> float:
    """A gap from which on the check is sure to fail."""
    return math.sqrt(math.log(2 / threshold) / (2 * n))
