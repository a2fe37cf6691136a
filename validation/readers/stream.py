"""The shape in which stored or piped draws reach the battery."""

from collections.abc import Generator
from dataclasses import dataclass, field

from ..core.arrays import Draws
from ..core.result import InputFile


@dataclass
class Stream:
    """Draws that arrive in order, once.

    `blocks` yields numeric arrays of bounded size: flat ones, or with a row for each draw if the
    reader was given a width above 1. Text yields int64 (uint64 if need be) for as long as every
    cell is a whole number, so no digit is lost, and float64 otherwise; NA is NaN.
    The consumer always closes `blocks`, which releases the file or ends the program, and reads
    `notes` and `inputs` only after that.
    """

    blocks: Generator[Draws, None, None]
    # False for text and spreadsheets, where the dtype says nothing about the sampler's.
    typed: bool
    # 32 or 64 when the user declared the draws to be uniform words of that size.
    word_bits: int | None = None
    notes: list[str] = field(default_factory=list)
    inputs: list[InputFile] = field(default_factory=list)
    # Of a table of counts: its values, and how many of each follow the first block.
    rest: tuple[Draws, Draws] | None = None
