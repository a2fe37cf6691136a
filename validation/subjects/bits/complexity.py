"""One bit of the draws that is always the XOR of its own values in some earlier draws."""

import numpy as np

from ....generators._jit import kernel
from ...core.arrays import Bytes, Words
from .confirm import MOST_RESERVE, Parity, confirm, search_length
from .words import Advice, BitOutcome, Meaning, WordStream, best_of, bit_of

# The longest recurrence that is sought in every bit, and in the top one and the two lowest.
_EVERY_BIT, _END_BITS = 20_000, 45_000
# A recurrence is a candidate once it has predicted this many bits.
_RUN = 64
# Every 64th bit of a linear sequence has the same recurrence. That undoes interleaved lanes, and
# buffers that are handed out backward.
_WIDEST_STRIDE = 64
# A p-value below this is so far under any usual threshold that it ends the search.
_DECISIVE = 1e-30
_KNOWN = {19937: "the Mersenne Twister MT19937, or a relative such as WELL19937"}


@kernel
def _berlekamp_massey(backward: Words, count: int) -> tuple[Words, int, int]:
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


def shortest_recurrence(bits: Bytes) -> tuple[list[int], int, int]:
    """The lags whose bits XOR to 0, the order, and how many bits it took to be sure of them."""
    # The kernel reads and writes past the last word that it needs, so three spare words follow.
    packed = np.packbits(bits[::-1], bitorder="little")
    backward = np.pad(packed, (0, 24 + -packed.size % 8)).view("<u8")
    taps, order, read = _berlekamp_massey(backward, bits.size)
    lags = np.flatnonzero(np.unpackbits(taps.view(np.uint8), bitorder="little"))
    return lags.tolist(), order, read


def _meaning(words: WordStream, bit: int, order: int) -> Meaning:
    if bit < words.width // 2:
        return Meaning(
            Advice.HIGH_BITS_ONLY,
            f"The recurrence was found in {words.bit_name(bit)} and not in the top one. That "
            "matters where low bits are used alone, as in x % 2 or x & mask, and hardly at all "
            "where a draw is used as a fraction.",
        )
    # The recurrence is about as long as the state, and 512 bits is the smallest of the WELL family.
    large = order >= 500
    harm = "harms few simulations" if large else "seldom harms small simulations"
    return Meaning(
        Advice.HARMLESS if large else Advice.SMALL_ONLY,
        f"Linearity over {order:,} draws {harm}. It matters to those that are about bits "
        "themselves, such as ranks of binary matrices, codes and hashes, and wherever draws must "
        "be hard to predict.",
    )


def _search(words: WordStream, bit: int, stride: int, longest: int) -> BitOutcome | None:
    stream, mask = words.values[::stride], words.mask(bit)
    bits = bit_of(stream[: min(2 * longest + _RUN, search_length(stream))], mask)
    lags, order, read = shortest_recurrence(bits)
    if read - 2 * order < _RUN:
        return None
    trial = confirm(Parity(dict.fromkeys(lags, mask)), stream, read)
    which = f" of one draw in {stride}" if stride > 1 else ""
    detail = f"{words.bit_name(bit)}{which} follows a linear recurrence of order {order:,}: {trial}"
    meaning, span = _meaning(words, bit, order), order * stride + 1
    return BitOutcome(trial.p_value, detail, order, meaning, _KNOWN.get(order), span=span)


def linear_complexity(words: WordStream) -> BitOutcome:
    """Berlekamp–Massey on each bit. `confirm` tests a find against the null of i.i.d. draws."""
    longest = (search_length(words.values) - _RUN) // 2
    ends = list(dict.fromkeys([words.width - 1, 0, min(1, words.width - 1)]))
    plans = [(bit, 1, _END_BITS) for bit in ends]
    widest = words.values.size // (2 * _EVERY_BIT + _RUN + MOST_RESERVE)
    if widest > 1:
        stride = min(_WIDEST_STRIDE, 1 << (widest.bit_length() - 1))
        plans += [(bit, stride, _END_BITS) for bit in ends]
    plans += [(bit, 1, _EVERY_BIT) for bit in range(2, words.width - 1)]
    # The top bit comes first, since a fault there matters most.
    plans.sort(key=lambda plan: plan[0] != words.width - 1)
    found: list[BitOutcome | None] = [None] * len(plans)
    for i, plan in enumerate(plans):
        outcome = found[i] = _search(words, *plan)
        if outcome and outcome.p_value < _DECISIVE:
            break
    scope = f"a linear recurrence of order up to {min(longest, _EVERY_BIT):,}"
    return best_of(found, f"no bit follows {scope}", f"{scope} in any one bit")
