"""The low bits of words on their own, since the other checks mostly see the high ones."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from ...battery.checks.lattice import birthday_spacings, collisions
from ...battery.evidence import Evidence, NotApplicable
from ...laws.cells.grid import Grid, build_grid
from ...laws.law import integer_range
from ...laws.precision import Precision
from .confirm import CONFIRMING, SHORTEST_SEARCH
from .lattice import find_planes
from .words import Advice, BitOutcome, Meaning, WordStream, best_of

# Planes are sought in so many low bits, in up to this many dimensions.
_LATTICE_BITS, _DIMENSION = (32, 16, 8), 16
# So many low bits of successive draws are packed into 32-bit words, up to this many of them.
_PACKED_BITS, _MOST_PACKED = (1, 4, 8, 32), 2**20
_MEANING = Meaning(
    Advice.HIGH_BITS_ONLY,
    "The low bits are poor on their own. That harms x % n, x & mask and any use of a word as "
    "several smaller ones: take the high bits, or another generator.",
)


def _lattices(words: WordStream) -> Iterator[BitOutcome | None]:
    for bits in (bits for bits in _LATTICE_BITS if bits < words.width):
        low = words.lowest(bits, SHORTEST_SEARCH + CONFIRMING)
        found = find_planes(low, _DIMENSION, "low-bits-alone")
        where = f"in the low {bits} bits"
        yield found and replace(
            found,
            detail=f"{where}, {found.detail}",
            meaning=_MEANING,
            cause=found.cause and f"{where}, {found.cause}",
            figure=found.figure and replace(found.figure, title=f"Hyperplanes {where}"),
        )


@cache
def _grid() -> Grid:
    return build_grid(integer_range("words", 0, 2**32), Precision(holds_floats=False), None)


def _packed_checks(words: WordStream) -> Iterator[BitOutcome]:
    """The battery's checks of a uniform source, on 32-bit words made of low bits alone."""
    for bits in (bits for bits in _PACKED_BITS if bits < words.width):
        each = 32 // bits
        count = min(_MOST_PACKED, words.values.size // each)
        low = words.lowest(bits, count * each).values >> np.uint64(64 - bits)
        packed = low.view(np.int64).reshape(count, each) @ (1 << bits * np.arange(each)[::-1])
        evidence = Evidence.of(_grid(), packed)
        for check in (birthday_spacings, collisions):
            try:
                outcome = check(evidence)
            except NotApplicable:
                continue
            which = "lowest bit" if bits == 1 else f"low {bits} bits"
            detail = f"in words made of the {which} of each draw, {outcome.detail}"
            yield BitOutcome(outcome.p_value, detail, outcome.observed, _MEANING, candidate=False)


def low_bits_alone(words: WordStream) -> BitOutcome:
    if not words.exact:
        raise NotApplicable("scaling or rounding has not left the source's own low bits")
    if words.width <= min(_LATTICE_BITS):
        raise NotApplicable("the draws have so few bits that the other checks see them all")
    # Packed words are judged against fair bits, which the last bit of a sound float need not be.
    found = [*_lattices(words), *(_packed_checks(words) if words.whole else ())]
    return best_of(found, "no hyperplanes were found in the low bits", None)
