"""The sizes in which draws travel: a block for each call, and a shard for each task."""

from ..battery.tallies.tally import BLOCK, SHARD

# A block of rows may hold four times the numbers of a block of single values, which spreads the
# work for each column over more rows. However wide the rows are, it has a few of them.
_BLOCK_NUMBERS, _FEWEST_ROWS = 4 * BLOCK, 8


def block_rows(width: int) -> int:
    """How many draws of `width` numbers each make a block. It is a power of two."""
    return min(BLOCK, max(_FEWEST_ROWS, _BLOCK_NUMBERS >> (width - 1).bit_length()))


def shard_rows(width: int) -> int:
    return max(block_rows(width), SHARD >> (width - 1).bit_length())
