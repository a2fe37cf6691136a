"""The errors that a run is sure to catch, and how many draws it takes to catch a given one."""

import math
from dataclasses import dataclass

import numpy as np

from ..battery.checks.tails import Tails
from ..battery.registry import BATTERY
from ..core.arrays import Floats, Mask
from ..core.errors import DrawcheckError
from ..core.nulls import MISS_RATE, dkw_gap
from ..core.options import DEFAULT_DRAWS, FINEST_CDF_ERROR, Options
from ..laws.cells.cuts import Cuts
from ..laws.cells.grid import Grid
from ..laws.joint.views import Joint
from .budget import final_share
from .cutting import HIDDEN_SHARE
from .judge import Judgement

# Hoeffding: a share falls this many 1/√n short of its chance at most once in 100 runs.
_POWER_MARGIN = math.sqrt(-math.log(MISS_RATE) / 2)
# The most findings that the costs and a kind's own checks can add to the battery's.
_MOST_EXTRA = 8
# A joint law has at most so many tests in a finding, for each number that its views handle.
_MOST_TESTS = 64
# However wide the draws, the default is no fewer than this.
_FEWEST_ROWS = 256


def usual_rows(law: Joint, draws: int) -> int:
    """The rows that take about as long as this many single values."""
    rows = 2 ** max(2 * draws // law.cost, 1).bit_length() // 2
    return min(draws, max(rows, _FEWEST_ROWS))


def default_draws(law: Joint, options: Options, alpha: float) -> int:
    if options.cdf_error is None:
        return usual_rows(law, DEFAULT_DRAWS)
    if (beyond := options.cdf_error - (options.tolerance or 0)) < FINEST_CDF_ERROR * (1 - 1e-6):
        raise DrawcheckError(
            f"a CDF error of {options.cdf_error:g} cannot be ruled out while one of "
            f"{options.tolerance:g} is tolerated: cdf-error must exceed the tolerance by "
            f"{FINEST_CDF_ERROR:g} or more"
        )
    tests = sum(not (check.serial and options.fit_only) for check in BATTERY) + _MOST_EXTRA
    # A joint law may have as many findings again.
    tests *= 2 * _MOST_TESTS * law.cost if law.shape else 1
    noise = dkw_gap(1, alpha * final_share(True) / tests) + _POWER_MARGIN
    draws = math.ceil((noise / beyond / (1 - HIDDEN_SHARE)) ** 2)
    # Some views of a joint law take two draws for each of their values.
    return 2 * draws + law.pilot if law.shape else draws


@dataclass(frozen=True)
class Sensitivity:
    """For each view of a group: the CDF error that is sure to show, and what goes into it."""

    errors: Floats
    # The part of it that more draws would shrink.
    noise: float
    # The probability of the cells that are only counted, because draws pile up in them.
    piled: Floats


def named_piles(cuts: Cuts, noise: float) -> Mask:
    """The cells that draws underflow or overflow into, and that would widen the claim by over an
    eighth. The claim names them instead."""
    return cuts.piled & (cuts.hidden > noise / 8)


def sensitivity(judgement: Judgement, place: int) -> Sensitivity:
    group = judgement.layout.groups[place]
    errors, piled, noise = np.ones(group.views.count), np.zeros(group.views.count), 1.0
    # A view of two cases has only `cells`, whose binomial test is corrected for both of them.
    check, cases = ("ks", 1) if "ks" in group.checks else ("cells", 2)
    threshold = judgement.threshold / judgement.correction(place, check) / cases
    for number, cells in judgement.counted(place).items():
        table = group.tables[number]
        counts, cuts = table.counted(cells)
        noise = table.critical_gap(cells, threshold)
        noise += _POWER_MARGIN / table.effective_n(cells) ** 0.5
        piles = named_piles(cuts, noise)
        # An error inside a cell shows at one of its edges, less the cell's probability at most.
        # There it must pass the allowed error, from a CDF that has its own numerical error.
        undecided = 0 if counts.exact else counts.undecided / counts.n
        unsure = cuts.allowed_error + cuts.numerical_error + undecided
        lost = cuts.hidden * ~piles + np.maximum(unsure[:, 1:], unsure[:, :-1])
        errors[table.members] = noise + lost.max(axis=1)
        piled[table.members] = (cuts.hidden * piles).sum(axis=1)
        for row, grid in table.grids.items() if len(cuts.edges) > 1 else ():
            errors[table.members[row]] += 2 * grid.law_error.max()
    return Sensitivity(errors, noise, piled)


def _tail_mass(grid: Grid, hidden: Floats, n: int, threshold: float) -> float:
    """A probability whose loss from the end of either tail is sure to fail the run."""
    tails, unsure = Tails.of(grid), grid.allowed_error + grid.numerical_error
    if not grid.edges.size:
        return 1.0
    # An empty tail of probability p has a p-value of 2·exp(−np) at most, times the tails tested.
    mass = needed = math.log(2 * max(1, tails.edges.size) / threshold) / n
    for upper, beyond in enumerate((grid.below, grid.above)):
        # Either `ks` or `tails` must fail if no draw lies beyond such an edge.
        least = np.full(beyond.size, dkw_gap(n, threshold))
        least[tails.edges[tails.upper == upper]] = min(needed, least[0])
        caught, end = beyond - grid.allowed_error >= least, int(np.flatnonzero(grid.masses)[-upper])
        # Where the law ends in one likely value, any cut takes all of that value.
        if hidden[end] or not caught[np.clip(end - upper, 0, caught.size - 1)]:
            mass = max(mass, float((beyond + unsure - grid.allowed_error)[caught].min(initial=1)))
    return mass


def tail_mass(judgement: Judgement, place: int, noise: float) -> float:
    """The same for every view of a group, or 1 if their tails are not watched so closely."""
    group, masses = judgement.layout.groups[place], []
    if not group.whole or "tails" not in group.checks:
        return 1.0
    threshold = judgement.threshold / judgement.correction(place, "tails")
    for number, (cells,) in judgement.counted(place).items():
        cuts, n = group.tables[number].cuts, int(cells.lower.sum())
        hidden = (cuts.hidden * ~named_piles(cuts, noise))[0]
        masses.append(_tail_mass(group.tables[number].grids[0], hidden, n, threshold))
    return max(masses, default=1.0)
