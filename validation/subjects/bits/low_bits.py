"""The low bits of words on their own, where the other checks are led by the high ones."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from ...battery.checks.lattice import birthday_spacings, collisions
from ...battery.evidence import Evidence, NotApplicable
from ...laws.cells.grid import Grid, build_grid
from ...laws.law import integer_range
from ...laws.precision import Precision
from .confirm import CONFIRMING, room_to_search
from .lattice import SEARCHED, find_planes
from .words import HIGH_BITS_ONLY, Meaning, Seen, Words, best_of

_LATTICE_BITS, _DIMENSION = (32, 16, 8), 16
_PACKED_BITS = (1, 4, 8, 32)
_MOST_PACKED = 2**20
_MEANING = Meaning(
    HIGH_BITS_ONLY,
    "The low bits are poor on their own. That harms x % n, x & mask and any use of a word as "
    "several smaller ones: take the high bits, or another generator.",
)


def _lattices(words: Words) -> Iterator[Seen | None]:
    for bits in (bits for bits in _LATTICE_BITS if bits < words.width):
        low = words.lowest(bits, SEARCHED + CONFIRMING)
        seen = find_planes(low, _DIMENSION, "low-bits-alone")
        where = f"in the low {bits} bits"
        yield seen and replace(
            seen,
            detail=f"{where}, {seen.detail}",
            meaning=_MEANING,
            cause=seen.cause and f"{where}, {seen.cause}",
            figure=seen.figure and replace(seen.figure, title=f"Hyperplanes {where}"),
        )


@cache
def _grid() -> Grid:
    return build_grid(integer_range("words", 0, 2**32), Precision(holds_floats=False), None)


def _clumps(words: Words) -> Iterator[Seen]:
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
            yield Seen(outcome.p_value, detail, outcome.observed, _MEANING, candidate=False)


def low_bits_alone(words: Words) -> Seen:
    room_to_search(words.values)
    if not words.exact:
        raise NotApplicable("scaling or rounding has not left the source's own low bits")
    if words.width <= min(_LATTICE_BITS):
        raise NotApplicable("the draws have so few bits that the other checks see them all")
    # The clumps are judged against fair bits, which the last bit of a sound float need not be.
    found = [*_lattices(words), *(_clumps(words) if words.whole else ())]
    return best_of(found, "no hyperplanes were found in the low bits", None)
