"""A column that repeats another, or itself, any number of rows later.

A window runs over a fixed number of changes of value, so that it is as telling in a sparse column
as in a continuous one. The null needs no law. Two different values have probabilities whose product
is 1/4 at most, so independent draws follow a given sequence with c changes with a chance of 2**−c
at most.
"""

from collections.abc import Callable

import numpy as np

from ....generators._jit import kernel
from ...core.arrays import Draws, Mask, Words
from ...core.findings import Outcome
from ...core.words import plural
from ..tallies.sketch import ODD, OTHER_ODD, Sketch, room_for, thinning
from .repeats import as_words

# Among 1e9 values, chance then repeats a window in under one run of 1e11.
CHANGES = 96
_POWERS = np.array([pow(int(odd), CHANGES, 2**64) for odd in (ODD, OTHER_ODD)], np.uint64)
# Fewer windows are kept than of a single stream, since a copied column repeats a great many.
_SPARSER = 4


@kernel
def _keep(
    columns: Words, start: int, limit: float, powers: Words, states: Words, kept: Words
) -> int:
    """Rabin and Karp's rolling hash, twice, of each new value with the run of the one before it."""
    count, width, unit = 0, len(columns), np.uint64(1)
    for j in range(width):
        held = states[j]
        one, other, changes, run, last = held[-5], held[-4], held[-3], held[-2], held[-1]
        slot = int(np.int64(changes)) % CHANGES
        for i in range(columns.shape[1]):
            value = columns[j, i]
            if value == last or not run:
                run, last = run + unit, value
                continue
            word = (value ^ value >> np.uint64(32)) * ODD + run
            word, old = (word ^ word >> np.uint64(29)) * OTHER_ODD, held[slot]
            one = one * ODD + word - old * powers[0]
            other = other * OTHER_ODD + (word ^ word >> np.uint64(32))
            other -= (old ^ old >> np.uint64(32)) * powers[1]
            held[slot], changes, slot = word, changes + unit, slot + 1 if slot + 1 < CHANGES else 0
            # A window is kept the more often, the longer the run before it, so that a sparse column
            # keeps as many as any other. The first of each is always kept, for a plain copy.
            chosen = float(one >> np.uint64(11)) <= limit * float(run)
            for forced in range(0 if chosen else 1, 2 if changes == CHANGES + 1 else 1):
                if changes > CHANGES and count < len(kept):
                    kept[count, 0] = one >> np.uint64(48) if forced else one // run
                    kept[count, 1], kept[count, 2] = other, (start + i) * width + j
                    count += 1
            run, last = unit, value
        held[-5], held[-4], held[-3], held[-2], held[-1] = one, other, changes, run, last
    return count


def window_states(width: int) -> Words:
    """For each column: its last words, both hashes, its changes, its run and its value."""
    return np.zeros((width, CHANGES + 5), np.uint64)


def column_sketch(columns: Draws, states: Words, start: int, stop: int) -> Sketch:
    """For rows from `start` on, in a run that has come as far as row `stop`."""
    level = thinning(_SPARSER * stop * len(columns), 1)
    kept = np.empty((room_for(columns.size, level) + len(columns), 3), np.uint64)
    count = _keep(as_words(columns), start, 2.0 ** (53 - level), _POWERS, states, kept)
    return Sketch(CHANGES, level, (kept[:count].copy(),))


def copied_columns(
    sketch: Sketch, rows: int, width: int, name: Callable[[int], str]
) -> tuple[Outcome, Outcome]:
    """A copy within the same rows, which only independent columns must not be; and a later one."""
    (earlier, one), (later, other) = (np.divmod(places, width) for places in sketch.repeats())
    lags = later - earlier

    def among(found: Mask, places: float) -> Outcome:
        if not found.any():
            return Outcome(1.0, "no column repeats another", 0, 0)
        cases = np.column_stack([other, one, lags])[found]
        copy, original, lag = cases[np.lexsort(cases.T[::-1])[0]].tolist()
        detail = f"{name(copy)} repeats {'itself' if copy == original else name(original)}"
        detail += f", {plural(lag, 'row')} later" if lag else ""
        if others := np.unique(cases[:, 0]).size - 1:
            detail += f" (one of {others + 1:,} columns that are copies)"
        # Words can collide too: most have some 120 bits, and those of opening windows 80.
        p_value = width * width / 2 * (places * (2.0**-CHANGES + 2.0**-120) + 2.0**-80)
        return Outcome(p_value, detail, int(found.sum()), 0)

    return among(lags == 0, rows), among(lags != 0, float(rows) ** 2)
