"""A column that repeats another, or itself, any number of rows later.

A window runs over a fixed number of changes of value, so that it is as telling in a sparse column
as in a continuous one. The null needs no law. Two different values have probabilities whose product
is 1/4 at most, so independent draws follow a given sequence with c changes with a chance of 2**−c
at most.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....generators._jit import kernel
from ...core.words import plural
from ..evidence import Outcome
from ..tallies.sketch import ODD, OTHER_ODD, Sketch, hash_limit, room_for, thinning
from .repeats import Hashes, as_words

# Among 1e9 values, chance then repeats a window in under one run of 1e11.
CHANGES = 96
_POWERS = np.array([pow(int(odd), CHANGES, 2**64) for odd in (ODD, OTHER_ODD)], np.uint64)
# Fewer windows are kept than of a single stream, since a copied column repeats a great many.
_SPARSER = 4


@kernel
def _keep(columns: Hashes, start: int, limit: Any, powers: Hashes, held: Any, kept: Hashes) -> int:
    """Rabin and Karp's rolling hash, twice, of each new value with the run of the one before it."""
    count, width = 0, len(columns)
    for j in range(width):
        one = other = np.uint64(0)
        changes = slot = before = 0
        held[:] = 0
        for i in range(1, columns.shape[1]):
            if columns[j, i] == columns[j, i - 1]:
                continue
            word = (columns[j, i] ^ columns[j, i] >> np.uint64(32)) * ODD + np.uint64(i - before)
            word = (word ^ word >> np.uint64(29)) * OTHER_ODD
            twin = word ^ word >> np.uint64(32)
            one = one * ODD + word - held[0, slot] * powers[0]
            other = other * OTHER_ODD + twin - held[1, slot] * powers[1]
            held[0, slot], held[1, slot] = word, twin
            changes, slot, before = changes + 1, slot + 1 if slot + 1 < CHANGES else 0, i
            # The first window of each column is always kept, so that a plain copy always shows.
            opening = start == 0 and changes == CHANGES + 1
            for forced in range(0 if one <= limit else 1, 2 if opening else 1):
                if changes > CHANGES and count < len(kept):
                    kept[count, 0] = one >> np.uint64(48) if forced else one
                    kept[count, 1], kept[count, 2] = other, (start + i) * width + j
                    count += 1
    return count


def column_sketch(columns: NDArray[Any], start: int, stop: int) -> Sketch:
    """For rows from `start` on, in a run that has come as far as row `stop`."""
    level = thinning(_SPARSER * stop * len(columns), 1)
    kept = np.empty((room_for(columns.size, level) + len(columns), 3), np.uint64)
    held = np.empty((2, CHANGES), np.uint64)
    count = _keep(as_words(columns), start, hash_limit(level), _POWERS, held, kept)
    return Sketch(CHANGES, level, (kept[:count].copy(),))


def copied_columns(
    sketch: Sketch, rows: int, width: int, name: Callable[[int], str]
) -> tuple[Outcome, Outcome]:
    """A copy within the same rows, which only independent columns must not be; and a later one."""
    (earlier, one), (later, other) = (np.divmod(places, width) for places in sketch.repeats())
    lags = later - earlier

    def among(found: NDArray[np.bool_], places: float) -> Outcome:
        if not found.any():
            return Outcome(1.0, "no column repeats another", 0, 0)
        cases = np.column_stack([other, one, lags])[found]
        copy, original, lag = cases[np.lexsort(cases.T[::-1])[0]].tolist()
        detail = f"{name(copy)} repeats {'itself' if copy == original else name(original)}"
        detail += f", {plural(lag, 'row')} later" if lag else ""
        if others := np.unique(cases[:, 0]).size - 1:
            detail += f" (one of {others + 1:,} columns that are copies)"
        # Hashes can collide too: most have some 120 bits, and those of opening windows 80.
        p_value = width * width / 2 * (places * (2.0**-CHANGES + 2.0**-120) + 2.0**-80)
        return Outcome(p_value, detail, int(found.sum()), 0)

    return among(lags == 0, rows), among(lags != 0, float(rows) ** 2)
