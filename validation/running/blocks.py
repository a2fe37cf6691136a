"""The sizes and shapes in which draws travel, and what counts them."""

import math
from collections.abc import Iterable
from typing import Any, Protocol, TypeVar

from numpy.typing import NDArray

from ...generators.meter import Meter
from ..battery.tallies.tally import BLOCK, SHARD
from ..core.errors import DrawcheckError


class Counted(Protocol):
    """What is kept of a shard."""

    meter: Meter

    @property
    def draws(self) -> int: ...


T_co = TypeVar("T_co", bound=Counted, covariant=True)


class Counter(Protocol[T_co]):
    def tally(self, blocks: Iterable[NDArray[Any]], start: int, size: int, /) -> T_co:
        """Tally up to `size` draws, the first of which is draw `start` of the run."""


def block_rows(width: int) -> int:
    """How many draws of `width` numbers each make a block."""
    return min(BLOCK, max(8, 4 * BLOCK >> (width - 1).bit_length()))


def shard_rows(width: int) -> int:
    return max(block_rows(width), SHARD >> (width - 1).bit_length())


def as_rows(draws: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    """The draws in this shape. A matrix may come as a row, as it does from a file."""
    own, width = draws.shape[1:], math.prod(shape)
    if own == shape:
        return draws
    if not draws.size or (shape and math.prod(own) == width and (len(own) < 2 or width in own)):
        return draws.reshape(-1, *shape)
    if shape:
        raise DrawcheckError(
            f"each draw is {width:,} numbers, so the draws need shape "
            f"(n, {', '.join(map(str, shape))}); they have {draws.shape}"
        )
    raise DrawcheckError(
        f"the draws have shape {draws.shape}, and the law is of single values: pass one column, "
        "or flatten them if they are one stream"
    )
