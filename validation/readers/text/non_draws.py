"""Numbers that stand among the draws and are none: a count, a total, a column of something else.

Where that is unclear the input is refused, so that it neither fails sound draws nor is dropped
from defective ones.
"""

import math
from collections.abc import Iterator
from itertools import chain

import numpy as np

from ...core.arrays import Draws, Floats
from ...core.errors import DrawcheckError
from ..columns import EVERY, PATTERN_ROWS
from ..reading import BLOCK, Blocks, Reading, joined
from .lines import SAMPLE_CELLS, TextRow
from .numbers import number

# How often the columns of one sound stream may seem to differ.
_CHANCE = 1e-6
# 13 distinct values are in order, up or down, with a chance of 2 / 13! = 3e-10.
_SORTED_STEPS = 12
_FOOTER = 4  # values, enough for a sum, a mean, a deviation and a count
# The draws may be printed with fewer digits than were summed, and so may their mean.
_ROUNDING = 0.01


def _raising(error: DrawcheckError) -> Blocks:
    yield from ()
    raise error


def opening(blocks: Blocks, reading: Reading) -> tuple[Draws, Iterator[Draws] | None]:
    """About a block of values, and the rest, or None if there is no more."""
    held, count = [np.empty(0, np.int64)], 0
    try:
        for block in blocks:
            held.append(block)
            count += len(block)
            if count >= min(BLOCK, (reading.wanted or BLOCK) * reading.width):
                return joined(held), blocks
    except DrawcheckError as error:
        return joined(held), _raising(error)
    return joined(held), None


def _is_unlike(value: float, others: Draws, bare: bool) -> bool:
    """Whether a whole number is plainly of another kind than the values after it.

    The margins are judgements: wider ones let more seeds pass as draws, and narrower ones ask the
    user about more sound files.
    """
    low, tenth, ninth, high = np.quantile(others.astype(float), [0, 0.1, 0.9, 1], method="lower")
    if not (others[:200] == np.floor(others[:200])).any():
        return not low <= value <= high
    if value == 0 and bare and len(others) >= 50:
        return bool(others.all())
    # Under a heavy tail, any draw may be far beyond the rest.
    return bool(high - low <= 5 * (ninth - tenth + 1) and value > high + 3 * (high - low + 1))


def _unlike(value: int, line: int, reading: Reading) -> DrawcheckError:
    advice = (
        "If it is the header that pandas gives to an unnamed column, use --column 0"
        if value == 0
        else "If it is a count, a seed or a header, remove it"
    )
    return reading.error(
        f"{value} is unlike the values after it, and is not their number. {advice}; if it is a "
        f"draw, use --column {EVERY}.",
        line,
    )


def without_count(blocks: Blocks, line: int, bare: bool, reading: Reading) -> Blocks:
    """Values that start with a whole number, which may be how many follow. `bare`: no header."""
    head, rest = opening(blocks, reading)
    others = head[1:][np.isfinite(head[1:])]
    if len(others) < PATTERN_ROWS or not np.isfinite(head[0]):
        yield from chain([head], rest or ())
        return
    count = int(head[0])
    size = count * reading.width
    unlike = reading.column != EVERY and _is_unlike(count, others, bare)
    if reading.wanted is not None:
        aside = unlike or count == reading.wanted
    elif rest is None:
        aside = size == len(head) - 1
    else:
        aside = size >= len(head) - 1 and (unlike or not others.min() <= count <= others.max())
    if unlike and not aside:
        raise _unlike(count, line, reading)
    note = f"Left out {count} on {reading.unit} {line}, as the number of draws that follow."
    if aside:
        reading.note(note)
    followed = 0 if aside else -1
    for block in chain([head[aside:]], rest or ()):
        followed += len(block)
        # A program that prints just the draws it was asked for shows that this is one of them.
        if aside and reading.wanted not in (None, count) and followed >= (reading.wanted or 0):
            reading.notes.remove(note)
            raise _unlike(count, line, reading)
        yield block
    if aside and followed != size:
        reading.notes.remove(note)
        if unlike and reading.wanted is None:
            raise _unlike(count, line, reading)
        yield head[:1]
    elif not aside and followed == size and reading.wanted is None:
        raise reading.error(f"{count} is the number of draws that follow. Remove it.", line)


def refusing_total(blocks: Blocks, reading: Reading) -> Blocks:
    """A column, which is refused at its end if that is an unlabelled sum or mean of the rest."""
    last, count, total, low, high, whole = np.empty(0), 0, 0.0, math.inf, -math.inf, True
    for block in blocks:
        yield block
        values = np.concatenate([last, block])
        body, last = values[:-_FOOTER], values[-_FOOTER:]
        if body.size:
            with np.errstate(all="ignore"):
                count, total = count + body.size, total + float(body.sum())
            low, high = min(low, body.min()), max(high, body.max())
            whole = whole and bool((body == np.floor(body)).all())
    for value in last.tolist() if count >= PATTERN_ROWS and math.isfinite(total) else ():
        tolerance = 0 if whole else abs(total) * _ROUNDING
        is_sum = not low <= value <= high and abs(value - total) <= tolerance
        is_mean = whole and value % 1 > 0 and math.isclose(value, total / count, rel_tol=_ROUNDING)
        if is_sum or is_mean:
            raise reading.error(
                f"{value:.15g}, at its end, is the {'sum' if is_sum else 'mean'} of the values "
                "above it. Remove it, or start its line with '# '; if it is a draw, move it up."
            )
        count, total = count + 1, total + value
        low, high, whole = min(low, value), max(high, value), whole and value % 1 == 0


def _apart(table: Floats) -> bool:
    """Whether any column's empirical CDF is too far from that of all the values.

    The null is that all values are independent draws from one law. The threshold is the two-sample
    form of the DKW bound, with a Bonferroni correction for the columns and for two calls.
    """
    rows, width = table.shape
    pool, ordered = np.sort(table, axis=None), np.sort(table, axis=0)
    steps = np.arange(rows)[:, None] / rows
    above = steps + 1 / rows - pool.searchsorted(ordered, "right") / pool.size
    below = pool.searchsorted(ordered, "left") / pool.size - steps
    gap = max(above.max(), below.max())
    return bool(2 * gap**2 * rows * width / (width - 1) > math.log(4 * width / _CHANCE))


def columns_differ(table: Draws) -> bool:
    """Whether the columns differ in location, in spread, or in that only some are in order."""
    with np.errstate(all="ignore"):
        table = table.astype(float)
        ups, downs = (np.diff(table, axis=0) > 0).sum(0), (np.diff(table, axis=0) < 0).sum(0)
        in_order = np.minimum(ups, downs) == 0
        if (in_order & (ups + downs >= _SORTED_STEPS)).any() and not in_order.all():
            return True
        return _apart(table) or _apart(abs(table - np.sort(table, axis=None)[table.size // 2]))


def refuse_unlike_rows(body: list[TextRow], reading: Reading) -> None:
    """A few long lines may each be a variable, as `numpy.savetxt(name, (t, x))` writes them."""
    if 1 < len(body) < PATTERN_ROWS and len({len(row.cells) for row in body}) == 1:
        table = np.array([list(map(number, row.cells[:SAMPLE_CELLS])) for row in body], object)
        # Python's integers may be beyond the range of a double.
        if None not in table and columns_differ(table.clip(-1e300, 1e300).T):
            raise reading.error(
                f"its {len(body)} lines plainly differ. Keep only the one with the draws. If they "
                f"are all draws from one sampler, use --column {EVERY}."
            )


def alike_columns(blocks: Blocks, width: int, reading: Reading) -> Blocks:
    """Rows of `width` values as one stream, unless their columns plainly differ."""
    head, rest = opening(blocks, reading)
    rows = min(len(head), BLOCK) // width
    if rows >= PATTERN_ROWS and columns_differ(head[: rows * width].reshape(rows, width)):
        raise reading.error(
            f"its {width:,} columns plainly differ. Choose one with --column, as in --column "
            f"{width}. If they are all draws from one sampler, use --column {EVERY}."
        )
    yield from chain([head], rest or ())
