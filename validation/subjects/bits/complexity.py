"""One bit of the draws that is always the XOR of its own values in some earlier draws."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....generators._jit import kernel
from .confirm import MOST_RESERVE, Parity, confirm, room_to_search
from .words import HARMLESS, HIGH_BITS_ONLY, SMALL_ONLY, Meaning, Seen, Words, best_of, bit_of

# The longest recurrence that is sought in every bit, and in the top one and the two lowest.
_EVERY_BIT, _END_BITS = 20_000, 45_000
# A recurrence is a candidate once it has foretold this many bits.
_RUN = 64
# Every 64th bit of a linear sequence has the same recurrence. That undoes interleaved lanes, and
# buffers that are handed out backward.
_WIDEST_STRIDE = 64
_KNOWN = {19937: "the Mersenne Twister MT19937, or a relative such as WELL19937"}


@kernel
def _berlekamp_massey(backward: NDArray[np.uint64], count: int) -> tuple[Any, int, int]:
    """The shortest recurrence of `count` packed bits: its taps, its order and the bits it read."""
    one = np.uint64(1)
    taps, before, spare = np.zeros((3, backward.size), np.uint64)
    taps[0] = before[0] = one
    order, since, before_size = 0, 0, 1
    for n in range(count):
        if n - 2 * order >= _RUN:
            return taps, order, n
        since += 1
        size, at = order // 64 + 1, count - 1 - n
        low, high, shift = backward[at // 64 :], backward[at // 64 + 1 :], np.uint64(at % 64)
        wrong = np.uint64(0)
        for i in range(size):
            wrong ^= taps[i] & (low[i] >> shift | high[i] << one << (np.uint64(63) - shift))
        for half in (32, 16, 8, 4, 2, 1):
            wrong ^= wrong >> np.uint64(half)
        if not wrong & one:
            continue
        grows = 2 * order <= n
        for i in range(size if grows else 0):
            spare[i] = taps[i]
        low, high, shift = taps[since // 64 :], taps[since // 64 + 1 :], np.uint64(since % 64)
        for i in range(before_size):
            low[i] ^= before[i] << shift
        for i in range(before_size):
            high[i] ^= before[i] >> one >> (np.uint64(63) - shift)
        if grows:
            before, spare = spare, before
            order, since, before_size = n + 1 - order, 0, size
    return taps, order, count


def shortest_recurrence(bits: NDArray[np.uint8]) -> tuple[list[int], int, int]:
    """The lags whose bits XOR to 0, the order, and how many bits it took to be sure of them."""
    packed = np.packbits(bits[::-1], bitorder="little")
    backward = np.pad(packed, (0, 24 + -packed.size % 8)).view("<u8")
    taps, order, read = _berlekamp_massey(backward, bits.size)
    lags = np.flatnonzero(np.unpackbits(taps.view(np.uint8), bitorder="little"))
    return lags.tolist(), order, read


def _meaning(words: Words, bit: int, order: int) -> Meaning:
    if bit < words.width // 2:
        return Meaning(
            HIGH_BITS_ONLY,
            f"The recurrence was found in {words.bit_name(bit)} and not in the top one. That "
            "matters where low bits are used alone, as in x % 2 or x & mask, and hardly at all "
            "where a draw is used as a fraction.",
        )
    # The recurrence is about as long as the state, and 512 bits is the smallest of the WELL family.
    large = order >= 500
    harm = "harms few simulations" if large else "seldom harms small simulations"
    return Meaning(
        HARMLESS if large else SMALL_ONLY,
        f"Linearity over {order:,} draws {harm}. It matters to those that are about bits "
        "themselves, such as ranks of binary matrices, codes and hashes, and wherever draws must "
        "be hard to predict.",
    )


def _search(words: Words, bit: int, stride: int, longest: int) -> Seen | None:
    stream, mask = words.values[::stride], words.mask(bit)
    bits = bit_of(stream[: min(2 * longest + _RUN, room_to_search(stream))], mask)
    lags, order, read = shortest_recurrence(bits)
    if read - 2 * order < _RUN:
        return None
    trial = confirm(Parity(dict.fromkeys(lags, mask)), stream, read)
    which = f" of one draw in {stride}" if stride > 1 else ""
    detail = f"{words.bit_name(bit)}{which} follows a linear recurrence of order {order:,}: {trial}"
    meaning = _meaning(words, bit, order)
    return Seen(trial.p_value, detail, order, meaning, _KNOWN.get(order), span=order * stride + 1)


def linear_complexity(words: Words) -> Seen:
    reach = (room_to_search(words.values) - _RUN) // 2
    ends = list(dict.fromkeys([words.width - 1, 0, min(1, words.width - 1)]))
    plans = [(bit, 1, _END_BITS) for bit in ends]
    room = words.values.size // (2 * _EVERY_BIT + _RUN + MOST_RESERVE)
    if room > 1:
        stride = min(_WIDEST_STRIDE, 1 << (room.bit_length() - 1))
        plans += [(bit, stride, _END_BITS) for bit in ends]
    plans += [(bit, 1, _EVERY_BIT) for bit in range(2, words.width - 1)]
    # The top bit comes first, since a fault there matters most.
    plans.sort(key=lambda plan: plan[0] != words.width - 1)
    found: list[Seen | None] = [None] * len(plans)
    for i, plan in enumerate(plans):
        seen = found[i] = _search(words, *plan)
        if seen and seen.p_value < 1e-30:
            break
    scope = f"a linear recurrence of order up to {min(reach, _EVERY_BIT):,}"
    return best_of(found, f"no bit follows {scope}", f"{scope} in any one bit")
