"""Residues of a wide integer law: overall, within sub-ranges, and in sequence."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ....generators._jit import kernel
from ...core.arrays import Bytes, Ints
from ...core.findings import Outcome
from ...core.nulls import LEAST_EXPECTED, NOTABLE, deviance, likelihood_ratio
from ...laws.cells.grid import CLASSES, Grid
from ...laws.cells.memo import memoised
from ...laws.law import LatticeLaw
from ..evidence import Evidence, NotApplicable, against, worst_of
from ..tallies.sequence import LAGS
from ..tallies.tally import Stretch
from .tuples import Tables, lag_stack, pair_tables, worst_table

# One pass for each key gives the residues for all of its divisors.
_MODULI = {1680: (2, 3, 4, 5, 7, 8, 10, 16), 1287: (9, 11, 13), 256: (256,)}
# Scaling a word of this many bits onto a range favours some values in a pattern of its own.
_WORD_SIZES = (15, 16, 23, 24, 31, 32)
# One period of that pattern is counted in so many parts.
_PHASES = 8
# A modulus is tested only if one period of it holds under this probability at the law's peak.
_MOST_PER_PERIOD = 0.25
# The square of the z-score from which one bit is named as biased.
_CLEAR_BIAS = 25


@kernel
def _count_residues(values: Ints, classes: Bytes, shift: int, table: Ints) -> None:
    for i in range(values.size):
        table[classes[i], (values[i] >> shift) % table.shape[1]] += 1


def _residues(values: Ints, classes: Bytes, shift: int, modulus: int) -> Ints:
    table = np.zeros((CLASSES, modulus), np.int64)
    _count_residues(values, classes, shift, table)
    return table


@dataclass(frozen=True)
class _Split:
    """Draws by class and by a label that should be uniform within any class."""

    table: Ints
    # How many neighbouring values can share a label.
    run: int
    label: str
    offset: int = 0
    # Whether the label is some of a value's bits.
    of_bits: bool = False


@memoised
def _is_smooth(grid: Grid) -> bool:
    """Whether the mass function has no ripple of its own, over 64 values at each of 12 places."""
    if not grid.edges.size:
        return False
    starts = np.unique(grid.edges[np.searchsorted(grid.below[:-1], np.linspace(0.02, 0.98, 12))])
    # A CDF that takes its integers as floats tells apart only some of those above 2**53.
    strides = np.maximum(np.spacing(np.abs(starts * 2.0)), 1).astype(np.int64)[:, None]
    firsts = np.minimum(starts[:, None] // strides, (2**63 - 1) // strides - 64)
    points = (firsts + np.arange(64)) * strides
    bends = np.diff(grid.law.evaluate(points.ravel())[0].reshape(points.shape), 2)
    # Second differences of the CDF below this are rounding noise.
    turns = [np.count_nonzero(np.diff(np.sign(row[np.abs(row) > 1e-13]))) for row in bends]
    return bool(max(turns) <= 1)


def _splits(grid: Grid, law: LatticeLaw, stretch: Stretch, peak: float) -> Iterator[_Split]:
    count = partial(_residues, stretch.values, stretch.classes)
    for key, moduli in _MODULI.items():
        table = count(0, key)
        for modulus in (m for m in moduli if m * peak < _MOST_PER_PERIOD):
            folded = table.reshape(CLASSES, -1, modulus).sum(1)
            label = f"equal to {{}} modulo {modulus}"
            yield _Split(folded, 1, label, int(law.offset), of_bits=modulus.bit_count() == 1)
    for shift in (s for s in range(8, 56, 8) if 2 ** (s + 8) * peak < _MOST_PER_PERIOD):
        label = f"whose bits {shift} to {shift + 7} make {{}}"
        yield _Split(count(shift, 256), 2**shift, label, of_bits=True)
    size = int(law.high - law.low + 1)
    for bits in _WORD_SIZES if grid.flat else ():
        period = size // math.gcd(size, 2**bits)
        # With over 2**12 words a value the pattern is too faint to show in one shard.
        if size < 2**bits < 2**12 * size and period >= 64 * _PHASES and size < 2**32:
            words = (stretch.values - law.low).view(np.uint64) << np.uint64(bits)
            phases = (words % size * _PHASES // size).view(np.int64)
            table = _residues(phases, np.zeros_like(stretch.classes), 0, _PHASES)
            label = f"in phase {{}} of the pattern that scaling {bits} bits to this range leaves"
            yield _Split(table[:1], size // period, label)


def _biased_bit(split: _Split) -> str:
    """The bit, if any, that makes half of the excess in Pearson's statistic."""
    counts = np.roll(split.table.sum(0), split.offset)
    n, size = counts.sum(), counts.size
    ones = counts @ (np.arange(size)[:, None] >> np.arange(size.bit_length() - 1) & 1) / n
    bit, excess = int(np.argmax(np.abs(ones - 0.5))), np.var(counts) * size**2 / n - (size - 1)
    if 4 * n * (ones[bit] - 0.5) ** 2 < max(excess / 2, _CLEAR_BIAS):
        return ""
    return f"bit {split.run.bit_length() - 1 + bit} is 1 in {ones[bit]:.2%} of the draws"


def _uniformity(evidence: Evidence, split: _Split) -> Iterator[Outcome]:
    """A G test of the labels over the whole range, within eighths of it, and within classes."""
    grid, labels = evidence.grid, split.table.shape[1]
    density = grid.masses / grid.widths
    for width in (CLASSES, 8, 1) if len(split.table) > 1 else (CLASSES,):
        table = np.add.reduceat(split.table, np.arange(0, len(split.table), width))
        group = grid.classes // width
        totals, masses = table.sum(1, dtype=float), np.bincount(group, grid.masses, len(table))
        # A label's share of a range is off by no more than the mass function's peak and variation.
        peaks = np.zeros(len(table))
        np.maximum.at(peaks, group, density)
        error = peaks + np.bincount(group, np.abs(np.diff(density, prepend=density[0])), len(table))
        rows = np.flatnonzero((totals >= LEAST_EXPECTED * labels) & (masses > 0))
        if not rows.size:
            continue
        expected = np.repeat(totals[rows, None] / labels, labels, 1)
        allowed_error = (totals[rows] * split.run * error[rows] / masses[rows])[:, None]
        _, p_value = likelihood_ratio(
            table[rows], expected, rows.size * (labels - 1), allowed_error
        )
        nearest = np.clip(expected, table[rows] - allowed_error, table[rows] + allowed_error)
        row, label = np.unravel_index(np.argmax(deviance(nearest, expected)), expected.shape)
        what = split.label.format((int(label) + split.offset) % labels)
        if len(table) > 1:
            what += " and " + evidence.class_place(rows[row] * width, (rows[row] + 1) * width)
        count, share = table[rows[row], label], expected[row, label]
        meaning = _biased_bit(split) if split.of_bits and p_value < NOTABLE else ""
        yield Outcome(p_value, against(count, what, share), count, share, meaning=meaning)


def _wide_law(evidence: Evidence, likeliest: float) -> tuple[LatticeLaw, float]:
    """A law on the integers with no value above this probability, and the highest it has."""
    grid = evidence.grid
    if not isinstance(grid.law, LatticeLaw) or not isinstance(grid.law.offset, int):
        raise NotApplicable("the law is not on the integers")
    peak = float((grid.masses / grid.widths).max())
    if peak > likeliest:
        raise NotApplicable("the law has so few values that the other checks see each of them")
    ends = grid.law.decode(evidence.extremes)
    if grid.precision.holds_floats and grid.precision.ulp(ends).max() > 1:
        raise NotApplicable(f"{grid.precision} cannot hold the low bits of such large integers")
    # The CDF takes its integers as floats, and smears a law that is not far wider than their gaps.
    if not grid.flat and grid.spread < CLASSES * np.spacing(np.abs(ends).max()):
        raise NotApplicable("the law is too narrow for its CDF to tell such large integers apart")
    return grid.law, peak


def low_bits(evidence: Evidence) -> Outcome:
    """G tests of the null that residues are uniform, up to the slope of the mass function."""
    grid, (law, peak) = evidence.grid, _wide_law(evidence, 1 / 64)
    if grid.tolerance:
        raise NotApplicable("the tolerance lets a draw move to a neighbouring value")
    if grid.jumps.granular or not (grid.flat or law.smooth or _is_smooth(grid)):
        raise NotApplicable("the law itself favours some residues")
    splits = _splits(grid, law, evidence.fair_stretch(), peak)
    outcomes = [outcome for split in splits for outcome in _uniformity(evidence, split)]
    return worst_of(outcomes, f"too few draws to expect {LEAST_EXPECTED} of each residue")


def low_bit_pairs(evidence: Evidence) -> Outcome:
    """G tests of the null that successive residues are independent."""
    law, _ = _wide_law(evidence, 1 / 16)
    stacks: list[Tables] = []
    for modulus in (2, 15, 16):

        def place(first: int, stop: int, modulus: int = modulus) -> str:
            stop = min(stop, modulus)
            span = str(first) if stop - first == 1 else f"{first} to {stop - 1}"
            return f"equal to {span} modulo {modulus}"

        residues = (evidence.stretch.values % modulus + int(law.offset) % modulus).astype(np.uint8)
        residues %= np.uint8(modulus)
        stacks += pair_tables(lag_stack(residues, LAGS if modulus == 16 else 2), (CLASSES,), place)
    return worst_table(stacks, "too few draws for a table of residues")
