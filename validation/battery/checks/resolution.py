"""More repeated values than the type of the draws explains."""

import math

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Draws, Indices, Ints
from ...core.findings import Outcome
from ...core.nulls import binomial_at_least, poisson_at_least
from ...core.words import amount, plural
from ...laws.cells.grid import Grid
from ..evidence import Evidence, NotApplicable, worst_of
from ..tallies.tally import Stretch
from .steps import coarse_grids

# So many values of each kind have their probability worked out, which takes calls of the CDF.
_SUSPECTS = 8


def _crowded(grid: Grid, values: Draws, copies: Ints, n: int) -> Outcome:
    """The one value that most exceeds its expected count, by the exact binomial tail."""
    outcome = Outcome(1.0, "no value is crowded")
    if not values.size:
        return outcome
    expected = n * (grid.atoms[np.searchsorted(grid.edges, values)] + grid.source_step)
    # Both the most frequent values and those most above the bound for their cell are suspects.
    suspects = np.union1d(*(_largest(rank) for rank in (copies, copies / (1 + expected))))
    suspects = suspects[np.isfinite(values[suspects])]
    allowed = 2 * (grid.source_step + grid.tolerance)
    for i, mass in zip(suspects, grid.mass_at(values[suspects]) + allowed, strict=True):
        # Any of the n draws might have been the one that so many of the others equal.
        p_value = n * binomial_at_least(int(copies[i]) - 1, n - 1, float(mass))
        if p_value < outcome.p_value:
            detail = (
                f"the one value {_in_full(grid, values[i])} occurs "
                f"{copies[i]:,} times in {n:,} draws, where {amount(n * mass)} at most were "
                "expected"
            )
            outcome = Outcome(p_value, detail, copies[i], n * mass)
    return outcome


def _largest(ranks: NDArray[np.number]) -> Indices:
    return (
        np.argpartition(-ranks, _SUSPECTS)[:_SUSPECTS]
        if ranks.size > _SUSPECTS
        else np.arange(ranks.size)
    )


def _repeats(grid: Grid, stretch: Stretch, in_order: bool) -> Outcome:
    """All repeats together, in the cells where the type has room for the draws to differ."""
    ordered, (values, copies) = stretch.ordered, stretch.repeated
    n = ordered.size
    counts = np.diff(np.searchsorted(ordered, grid.edges, side="right"), prepend=0, append=n)
    usable = (n * grid.atoms <= 1) & (grid.atoms < grid.masses / 4)
    cell = np.searchsorted(grid.edges, values)
    values, copies, cell = values[usable[cell]], copies[usable[cell]], cell[usable[cell]]
    if not counts[usable].sum():
        raise NotApplicable("the draws have too few digits to show their resolution")
    # Some 15 of the repeated values are put to the law.
    some = slice(None, None, max(1, values.size // 15))
    bound = 2 * grid.atoms[cell[some]] + (1e-15 + grid.law.cdf_error + grid.law.sf_error)
    if values.size and np.mean(grid.mass_at(values[some]) > bound) > 0.5:
        raise NotApplicable("the law itself has atoms at the repeated values")
    # Given the count in its cell, the j-th draw there repeats with a chance of (j − 1)·q at most.
    m = counts[usable].astype(float)
    q = (grid.atoms[usable] + grid.source_step) / grid.masses[usable]
    if grid.tolerance:
        # A cell may have less than its probability, and then a source step is more of it.
        q = np.maximum(q, (grid.atoms[usable] + grid.source_step) * n / np.maximum(m, 1))
    rising = np.minimum(m, np.floor(1 / q) + 1)
    allowed = float((q * rising * (rising - 1) / 2 + m - rising).sum())
    repeats, equal_pairs = int((copies - 1).sum()), float((copies * (copies - 1.0)).sum()) / 2
    pairs = float((m * (m - 1) / 2 / np.maximum(grid.masses[usable], m / n / 4)).sum())
    # With no repeat at all, the Poisson mean is at most log(100) = 4.6, at 99% confidence.
    bits = math.log2(max(pairs, 1) / (equal_pairs or 4.6))
    found = f"about {bits:.1f}" if equal_pairs else f"at least {max(bits, 0):.0f}"
    detail = (
        f"{plural(repeats, 'repeated value')} in {n:,} draws, where {grid.bits} bits allow "
        f"{amount(allowed)}: the draws have {found} effective bits"
    )
    p_value = poisson_at_least(repeats, allowed)
    if bits < grid.bits - 0.5 and repeats <= allowed:
        limit = f"{grid.precision} can" if equal_pairs else "so few draws can"
        return Outcome(p_value, f"{detail}, which is as many as {limit} show", bits)
    meaning = ""
    if repeats > allowed:
        meaning = _clamped(grid, values, copies) or (_stutter(stretch, repeats) if in_order else "")
    return Outcome(p_value, detail, bits, grid.bits, meaning=meaning)


def _clamped(grid: Grid, values: Draws, copies: Ints) -> str:
    """The one or two values that make over half of the repeats, as when draws are clamped."""
    repeats, top = (copies - 1).sum(), np.sort(np.argsort(-copies, kind="stable")[:2])
    top = top[copies[top] > max(2, repeats / 10)]
    if (copies[top] - 1).sum() <= repeats / 2:
        return ""
    names = " or ".join(_in_full(grid, value) for value in values[top])
    return f"{copies[top].sum():,} draws are exactly {names}"


def _stutter(stretch: Stretch, repeats: int) -> str:
    """The draws that equal the one before, if they make over half of the repeats."""
    count = np.count_nonzero(stretch.values[1:] == stretch.values[:-1])
    return f"{count:,} draws equal the one before" if count > repeats / 2 else ""


def _in_full(grid: Grid, value: float) -> str:
    return grid.law.show(value, abs(float(value)) * 1e-15)


def resolution(evidence: Evidence) -> Outcome:
    """The null is a source with the grid's bits. Repeats get a Poisson or a binomial bound."""
    grid, stretch = evidence.grid, evidence.fair_stretch()
    if grid.law.discrete and grid.masses[grid.widths > 1].max(initial=0) < 1e-6:
        raise NotApplicable("each value of the law has a cell of its own")
    if grid.jumps.granular:
        raise NotApplicable("the law's CDF rises in steps, so its values are meant to repeat")
    outcomes = [_crowded(grid, *stretch.repeated, stretch.values.size)]
    if grid.tolerance and not grid.bits_demanded:
        # A table of 1/tolerance values is within the tolerance.
        return outcomes[0]
    # With few digits a shorter stretch says more, since in a long one every value repeats. It
    # has about one draw for each value, and no fewer than 50.
    typical = float(grid.atoms[np.searchsorted(grid.below, np.linspace(0.1, 0.9, 9))].max())
    short = stretch
    if evidence.in_order and 50 * typical < 1 < stretch.values.size * typical:
        short = Stretch(stretch.values[: int(1 / typical)], stretch.classes)
    try:
        outcomes.insert(0, _repeats(grid, short, evidence.in_order))
    except NotApplicable as reason:
        outcomes.insert(0, Outcome(1.0, f"no value is crowded, and {reason}"))
    return worst_of(outcomes + coarse_grids(grid, stretch), "")
