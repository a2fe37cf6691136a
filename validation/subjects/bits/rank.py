"""A binary matrix of the draws' bits that falls short of full rank.

Each row is one bit of the draws from some offset on. Rows that XOR to nothing are a relation among
bits in different places, which no single bit need show.
"""

from collections import Counter

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....generators._jit import kernel
from ...core.arrays import Bytes, Mask, Words
from ...core.nulls import binomial_at_least
from ...core.words import plural
from .confirm import CONFIRMING, Parity, confirm, search_length
from .words import Advice, BitOutcome, Meaning, WordStream, best_of, bit_of

# Elimination takes time in proportion to the cube of this.
_MOST_ROWS = 2048
# With this many more columns than rows, random rows are all but sure to be independent.
_SPARE_COLUMNS = 64
# Rounding ties to even can make the last bit of a sound float 0 three times in four.
_MOST_BIAS = 0.75


@kernel
def _eliminate(rows: Words, size: int) -> Mask:
    """Reduce each row by those above it, and mark those whose first `size` words vanish."""
    places, pivots = np.zeros(len(rows), np.int64), np.zeros(len(rows), np.uint64)
    for j in range(len(rows)):
        row = rows[j]
        for i in range(j):
            if row[places[i]] & pivots[i]:
                above = rows[i]
                for k in range(row.size):
                    row[k] ^= above[k]
        for k in range(size):
            if row[k]:
                places[j], pivots[j] = k, row[k] & ~(row[k] - np.uint64(1))
                break
    return np.asarray(pivots == 0)


def _packed(bits: Bytes) -> Words:
    packed = np.packbits(bits, axis=1)
    return np.ascontiguousarray(np.pad(packed, ((0, 0), (0, -packed.shape[1] % 8)))).view(np.uint64)


def dependent_rows(matrix: Bytes) -> dict[int, Bytes]:
    """For each row that is the XOR of earlier ones: a mask of the rows that XOR to nothing."""
    left = _packed(matrix)
    rows = np.hstack([left, _packed(np.eye(len(matrix), dtype=np.uint8))])
    vanished = np.flatnonzero(_eliminate(rows, left.shape[1])).tolist()
    return {j: np.unpackbits(rows[j, left.shape[1] :].view(np.uint8)) for j in vanished}


def _relation(words: WordStream, rows: Bytes) -> Parity:
    """Row 0 is all ones. The others go through the bits of one offset, and then of the next."""
    places = [divmod(j, words.width) for j in np.flatnonzero(rows[1:]).tolist()]
    masks: Counter[int] = Counter()
    for offset, bit in places:
        masks[places[-1][0] - offset] += words.mask(bit)
    return Parity(masks, int(rows[0]))


def _within_a_draw(words: WordStream, relation: Parity, start: int) -> BitOutcome:
    """An exact binomial test. The null is that the relation holds with at most _MOST_BIAS."""
    fresh = words.values[start : start + CONFIRMING]
    held = int(relation.fit(words.values, start, fresh).sum())
    bits = [str(bit) for bit in range(words.width) if relation.masks[0] & words.mask(bit)]
    which = f"bit {bits[0]}" if len(bits) == 1 else f"the XOR of bits {', '.join(bits)}"
    return BitOutcome(
        binomial_at_least(held, fresh.size, _MOST_BIAS),
        f"{which} is {relation.value} in {held:,} of {fresh.size:,} fresh draws",
        held / fresh.size,
        Meaning(
            f"do not count on all {words.width} bits of these draws",
            f"The draws have fewer than {words.width} random bits, so half of the values or more "
            "never occur. That harms any use that counts on those bits.",
        ),
    )


def _across_draws(words: WordStream, relation: Parity, start: int, shortfall: str) -> BitOutcome:
    trial = confirm(relation, words.values, start)
    bits = plural(sum(mask.bit_count() for mask in relation.masks.values()), "bit")
    return BitOutcome(
        trial.p_value,
        f"{shortfall}, and the XOR of {bits} within {max(relation.masks) + 1:,} successive draws "
        f"is always {relation.value}: {trial}",
        trial.fresh,
        Meaning(
            Advice.HARMLESS,
            "A fixed XOR of bits matters to work that is about bits themselves, such as ranks of "
            "binary matrices, codes and hashes. Most other simulations do not feel it.",
        ),
    )


def binary_rank(words: WordStream) -> BitOutcome:
    width = words.width
    span = min(_MOST_ROWS // width, (search_length(words.values) - _SPARE_COLUMNS) // (width + 1))
    columns = span * width + _SPARE_COLUMNS
    start = columns + span - 1
    bits = np.stack([bit_of(words.values[:start], words.mask(bit)) for bit in range(width)], axis=1)
    matrix = sliding_window_view(bits, columns, axis=0).reshape(-1, columns)
    dependent = dependent_rows(np.vstack([np.ones(columns, np.uint8), matrix]))
    size = f"a binary matrix of {len(matrix):,} by {columns:,} bits"
    # A relation within one draw recurs at every offset, and says nothing of their order.
    within = [j for j in dependent if j <= width]
    across = [j for j in dependent if (j - 1) % width + 1 not in within]
    found: list[BitOutcome | None] = [None, None]
    if within and words.exact:
        found[0] = _within_a_draw(words, _relation(words, dependent[within[0]]), start)
    if across:
        shortfall = f"{size} falls {len(dependent):,} short of full rank"
        found[1] = _across_draws(words, _relation(words, dependent[across[0]]), start, shortfall)
    scope = f"fixed XOR that links the bits of different draws, among {span:,} in a row"
    return best_of(found, f"{size} shows no {scope}", f"any {scope}")
