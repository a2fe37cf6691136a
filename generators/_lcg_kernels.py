"""Compiled loops for x ← (a·x + c) mod m.

One step depends on the last, which would leave the processor waiting. So up to 64 bits the
loop has a table of the maps for 1, 2, … LANES steps, and computes that many states from one.

No loop divides. With a' = ⌊a·2^w / m⌋ for words of w bits, ⌊a'·x / 2^w⌋ is the quotient of a·x
by m or one less (Shoup's method), so a subtraction or two finishes the remainder.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numba.extending import intrinsic

from ._jit import kernel
from ._types import Draws, Words

# Enough states to fill the vector units, while their table stays in the fastest cache.
LANES = 128
# The largest float below 1. A state near a large modulus would otherwise round up to 1.
BELOW_ONE = 1 - 2.0**-53


@kernel
def _step_64(a: np.uint64, ratio: np.uint64, c: np.uint64, m: np.uint64, x: np.uint64) -> np.uint64:
    """One step for m < 2**64, in operations that vector instructions have."""
    half, low = np.uint64(32), np.uint64(0xFFFFFFFF)
    middle = (ratio >> half) * (x & low) + ((ratio & low) * (x & low) >> half)
    other = (ratio & low) * (x >> half) + (middle & low)
    quotient = (ratio >> half) * (x >> half) + (middle >> half) + (other >> half)
    # With f the low word of a'·x, this difference is below f if it is a true remainder, and at
    # least f if it is negative and has wrapped round.
    rest = a * x - quotient * m - m
    rest = rest if rest < ratio * x else rest + m
    return rest + c if rest < m - c else rest - (m - c)


@intrinsic  # type: ignore[untyped-decorator]
def step_128(_typing: object, a: object, ratio: object, c: object, top: object, x: Any) -> object:
    """One step, in LLVM's integers of 256 bits, a width that Numba has no type for.

    Each argument is a pair of words, high first. `top` is m − 1, since m may be 2**128.
    """

    def emit(context: Any, builder: Any, signature: Any, pairs: Any) -> object:
        word = pairs[0].type.element
        big = type(word)(256)

        def joined(pair: object) -> object:
            high, low = (builder.zext(builder.extract_value(pair, i), big) for i in (0, 1))
            return builder.or_(builder.shl(high, big(64)), low)

        def reduced(value: object) -> object:
            """Subtract m, and add it back if the difference is negative."""
            less = builder.sub(value, m)
            return builder.add(less, builder.and_(builder.ashr(less, big(255)), m))

        a, ratio, c, top, x = map(joined, pairs)
        m = builder.add(top, big(1))
        quotient = builder.lshr(builder.mul(ratio, x), big(128))
        rest = builder.sub(builder.mul(a, x), builder.mul(quotient, m))
        state = reduced(builder.add(reduced(rest), c))
        halves = [builder.trunc(each, word) for each in (builder.lshr(state, big(64)), state)]
        return context.make_tuple(builder, signature.return_type, halves)

    return x(a, ratio, c, top, x), emit


@kernel
def _run_64(maps: Words, top: Words, state: Words, m: float, out: Words, raw: bool) -> None:
    a, ratio, c = maps[1], maps[3], maps[5]
    mask, x = top[1], state[1]
    modulus, half, low = mask + np.uint64(1), np.uint64(32), np.uint64(0xFFFFFFFF)
    lanes = np.empty(LANES, np.uint64)
    for start in range(0, out.size, LANES):
        block = out[start : start + LANES]
        if mask & modulus == 0:
            for j in range(block.size):
                lanes[j] = (a[j] * x + c[j]) & mask
        elif mask <= low:
            # Products of half words fit vector instructions. A difference that would be negative
            # wraps round to a huge number, so `min` subtracts only where it should.
            for j in range(block.size):
                quotient = ((ratio[j] >> half) * (x & low)) >> half
                rest = (a[j] & low) * (x & low) - quotient * (modulus & low)
                rest = min(rest, rest - modulus) + c[j]
                lanes[j] = min(rest, rest - modulus)
        else:
            for j in range(block.size):
                lanes[j] = _step_64(a[j], ratio[j], c[j], modulus, x)
        x = lanes[block.size - 1]
        if raw:
            for j in range(block.size):
                block[j] = lanes[j]
        else:
            floats = block.view(np.float64)
            for j in range(block.size):
                floats[j] = min(np.float64(lanes[j]) / m, BELOW_ONE)
    state[1] = x


@kernel
def _run_128(maps: Words, top: Words, state: Words, m: float, out: Words, raw: bool) -> None:
    x, limit = (state[0], state[1]), (top[0], top[1])
    floats = out.view(np.float64)
    a, ratio, c = (maps[0, 0], maps[1, 0]), (maps[2, 0], maps[3, 0]), (maps[4, 0], maps[5, 0])
    for i in range(out.size // 2 if raw else out.size):
        x = step_128(a, ratio, c, limit, x)
        if raw:
            out[2 * i], out[2 * i + 1] = x
        else:
            floats[i] = min((np.float64(x[0]) * 2.0**64 + np.float64(x[1])) / m, BELOW_ONE)
    state[0], state[1] = x


def split_words(*numbers: int) -> list[int]:
    """Each number as a pair of 64-bit words, high first."""
    return [word for number in numbers for word in divmod(number, 2**64)]


@lru_cache(maxsize=64)
def _maps(a: int, c: int, m: int) -> Words:
    """Column j holds the multiplier, its ratio to m and the increment for j + 1 steps."""
    bits, lanes = (64, LANES) if m <= 2**64 else (128, 1)
    columns, multiplier, increment = [], a, c
    for _ in range(lanes):
        columns.append(split_words(multiplier, (multiplier << bits) // m, increment))
        multiplier, increment = multiplier * a % m, (increment * a + c) % m
    return np.array(columns, np.uint64).T.copy()


def run(a: int, c: int, m: int, x: int, size: int, raw: bool) -> tuple[Draws, int]:
    """The next `size` states (if `raw`) or uniforms after x, and the last state."""
    wide = m > 2**64
    out = np.empty(2 * size if wide and raw else size, np.uint64)
    top, state = np.array(split_words(m - 1), np.uint64), np.array(split_words(x), np.uint64)
    (_run_128 if wide else _run_64)(_maps(a, c, m), top, state, float(m), out, raw)
    last = int(state[0]) << 64 | int(state[1])
    if not raw:
        return out.view(np.float64), last
    return (out[::2].astype(object) << 64 | out[1::2].astype(object) if wide else out), last
