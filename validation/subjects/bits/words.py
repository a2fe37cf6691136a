"""What every bit check is given, and what it gives back."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from ...core.arrays import Bytes, Words
from ...core.result import Figure


class Advice(StrEnum):
    """What a failure opens with."""

    REPLACE = "replace this generator, since it can bias ordinary simulations"
    SMALL_ONLY = "fit for small simulations, but take another generator for large ones"
    HARMLESS = "harmless to ordinary simulation, though the draws can be predicted"
    HIGH_BITS_ONLY = "do not use the low bits of these draws on their own"


class Meaning(NamedTuple):
    """What a failure means in practice."""

    advice: str
    reason: str


@dataclass(frozen=True)
class WordStream:
    """The draws as binary fractions of `width` bits, which are numbered from 0, the lowest.

    2**64 stands for 1, so that sums wrap just as they do modulo 1.
    """

    values: Words
    width: int
    # Whether the bits are the source's own, and not what scaling or printing has left of them.
    exact: bool = False
    # Whether they came as whole words, so that no bit can have been rounded.
    whole: bool = False

    def mask(self, bit: int) -> int:
        return 1 << (64 - self.width + bit)

    def lowest(self, bits: int, count: int) -> "WordStream":
        """The low bits of the first draws, as words of their own."""
        return WordStream(self.values[:count] << np.uint64(self.width - bits), bits)

    def bit_name(self, bit: int) -> str:
        ends = {0: "the lowest bit", self.width - 1: "the top bit"}
        return ends.get(bit, f"bit {bit}")


def bit_of(values: Words, mask: int) -> Bytes:
    """The XOR of the bits under the mask, for each value."""
    return np.asarray(np.bitwise_count(values & np.uint64(mask)) & np.uint8(1))


@dataclass(frozen=True)
class BitOutcome:
    """The outcome of a bit check. Its p-value is corrected for all the searches that it made."""

    p_value: float
    detail: str
    observed: float | None = None
    # For a failure: what it means in practice, what generator does this, and a picture.
    meaning: Meaning | None = None
    cause: str | None = None
    figure: Figure | None = None
    # How many successive draws the relation spans.
    span: int | None = None
    # For a pass: what the draws are proved not to have.
    ruled_out: str | None = None
    # Whether `detail` states a relation, which is true only if the check fails.
    candidate: bool = True


def best_of(
    searches: Sequence[BitOutcome | None], nothing: str, ruled_out: str | None
) -> BitOutcome:
    """The least p-value, with Bonferroni's correction. A search that found nothing gives None."""
    if not (found := [outcome for outcome in searches if outcome]):
        return BitOutcome(1.0, nothing, ruled_out=ruled_out, candidate=False)
    best = min(found, key=lambda outcome: outcome.p_value)
    return replace(best, p_value=min(1.0, best.p_value * len(searches)))
