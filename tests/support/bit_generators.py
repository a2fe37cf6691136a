"""Uniform generators, each written from its published recurrence.

Each takes `seed`, a function that gives that many random bits, and yields draws for ever.
"""

import itertools
import random
from collections import deque
from functools import partial
from operator import add, mul, sub, xor

import numpy as np

M32, M64 = 2**32 - 1, 2**64 - 1


def rotl(x, k, bits=64):
    return (x << k | x >> (bits - k)) & (2**bits - 1)


def lcg(a, c, m, drop, seed, keep=64):
    x, mask = seed(m.bit_length() - 2) | 1, 2**keep - 1
    while True:
        x = (a * x + c) % m
        yield x >> drop & mask


def over(modulus, generator, seed):
    return (x / modulus for x in generator(seed))


def wichmann_hill(seed):
    x, y, z = (seed(14) + 1 for _ in range(3))
    while True:
        x, y, z = 171 * x % 30269, 172 * y % 30307, 170 * z % 30323
        yield (x / 30269 + y / 30307 + z / 30323) % 1


def lecuyer88(seed):
    x, y = seed(30) + 1, seed(30) + 1
    while True:
        x, y = 40014 * x % 2147483563, 40692 * y % 2147483399
        yield ((x - y) % 2147483562 or 2147483562) / 2147483563


def mrg(first, last, order, seed):
    past = deque((seed(30) + 1 for _ in range(order)), order)
    while True:
        past.append((first * past[-1] + last * past[0]) % (2**31 - 1))
        yield past[-1]


def mrg32k3a(seed):
    a, b, c, x, y, z = (seed(31) + 1 for _ in range(6))
    while True:
        a, b, c = b, c, (1403580 * b - 810728 * a) % 4294967087
        x, y, z = y, z, (527612 * z - 1370589 * x) % 4294944443
        yield ((c - z) % 4294967087 or 4294967087) / 4294967088


def mwc(a, bits, lag, seed):
    past, carry = deque((seed(bits) for _ in range(lag)), lag), 1
    while True:
        carry, x = divmod(a * past[0] + carry, 2**bits)
        past.append(x)
        yield x


def mwc1616(seed):
    for z, w in zip(mwc(36969, 16, 1, seed), mwc(18000, 16, 1, seed), strict=True):
        yield z << 16 | w


def fibonacci(short, long, operation, bits, seed, drop=0):
    past = deque((seed(bits) | (operation is mul) for _ in range(long)), long)
    while True:
        past.append(operation(past[0], past[-short]) % 2**bits)
        yield past[-1] >> drop


def subtract_with_borrow(short, long, bits, seed):
    past, borrow = deque((seed(bits) for _ in range(long)), long), 0
    while True:
        x = past[-short] - past[0] - borrow
        borrow = x < 0
        past.append(x % 2**bits)
        yield past[-1]


def ranmar(seed):
    c = 362436
    for x in fibonacci(33, 97, sub, 24, seed):
        c = (c - 7654321) % 16777213
        yield (x - c) % 2**24 / 2**24


def xorshift(a, b, c, bits, seed):
    x, mask = seed(bits), 2**bits - 1
    while True:
        x ^= x << a & mask
        x ^= x >> b
        x ^= x << c & mask
        yield x


def xorshift128(seed):
    x, y, z, w = (seed(32) for _ in range(4))
    while True:
        t = x ^ x << 11 & M32
        x, y, z, w = y, z, w, w ^ w >> 19 ^ t ^ t >> 8
        yield w


def xorwow(seed):
    x, y, z, w, v, d = (seed(32) for _ in range(6))
    while True:
        t = x ^ x >> 2
        x, y, z, w, v, d = y, z, w, v, (v ^ v << 4 ^ t ^ t << 1) & M32, d + 362437 & M32
        yield d + v & M32


def xorshift64_star(seed):
    x = seed(64)
    while True:
        x ^= x >> 12
        x ^= x << 25 & M64
        x ^= x >> 27
        yield x * 2685821657736338717 & M64


def xorshift128_plus(seed):
    x, y = seed(64), seed(64)
    while True:
        t = x ^ x << 23 & M64
        x, y = y, t ^ y ^ t >> 17 ^ y >> 26
        yield x + y & M64


def xoroshiro128_plus(seed):
    x, y = seed(64), seed(64)
    while True:
        yield x + y & M64
        y ^= x
        x, y = rotl(x, 24) ^ y ^ y << 16 & M64, rotl(y, 37)


def xoshiro256(scramble, seed):
    a, b, c, d = (seed(64) for _ in range(4))
    while True:
        yield scramble(a, b, d) & M64
        c, d = c ^ a, d ^ b
        a, b, c, d = a ^ d, b ^ c, c ^ b << 17 & M64, rotl(d, 45)


def super_duper(seed):
    y = seed(32)
    for x in lcg(69069, 0, 2**32, 0, seed):
        y ^= y >> 15
        y ^= y << 17 & M32
        yield x ^ y


def kiss93(seed):
    y, z = seed(32), seed(31)
    for x in lcg(69069, 23606797, 2**32, 0, seed):
        y ^= y << 17 & M32
        y ^= y >> 15
        z = (z ^ z << 18) & (2**31 - 1)
        z ^= z >> 13
        yield x + y + z & M32


def tausworthe(components, seed):
    """Each component is the (k, q, s) of a trinomial and its step."""
    states = [seed(32) for _ in components]
    while True:
        word = 0
        for i, (k, q, s) in enumerate(components):
            z = states[i]
            states[i] = ((z >> 32 - k << 32 - k) << s & M32) ^ ((z << q & M32) ^ z) >> k - s
            word ^= states[i]
        yield word


def well512a(seed):
    v = deque((seed(32) for _ in range(16)), 16)
    while True:
        one = (v[0] ^ v[0] << 16 ^ v[13] ^ v[13] << 15) & M32
        two = v[9] ^ v[9] >> 11
        v[0] = both = one ^ two
        last = v[15] ^ v[15] << 2 ^ one ^ one << 18 ^ two << 28
        v.appendleft((last ^ both ^ both << 5 & 0xDA442D24) & M32)
        yield v[0]


def splitmix64(seed):
    for x in lcg(1, 0x9E3779B97F4A7C15, 2**64, 0, seed):
        x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 & M64
        x = (x ^ x >> 27) * 0x94D049BB133111EB & M64
        yield x ^ x >> 31


def pcg32(seed):
    for x in lcg(6364136223846793005, 1442695040888963407, 2**64, 0, seed):
        yield rotl((x >> 18 ^ x) >> 27 & M32, -(x >> 59) % 32, 32)


def jsf32(seed):
    a, b, c, d = (seed(32) for _ in range(4))
    while True:
        e = a - rotl(b, 27, 32) & M32
        a, b, c = b ^ rotl(c, 17, 32), c + d & M32, d + e & M32
        d = e + a & M32
        yield d


def chacha20(seed):
    key = [seed(32) for _ in range(8)]
    columns = [(i, 4 + i, 8 + i, 12 + i) for i in range(4)]
    diagonals = [(i, 4 + (i + 1) % 4, 8 + (i + 2) % 4, 12 + (i + 3) % 4) for i in range(4)]
    for first in itertools.count(0, 1024):
        start = np.zeros((16, 1024), np.uint32)
        start[:12] = np.array([*np.frombuffer(b"expand 32-byte k", "<u4"), *key])[:, None]
        start[12] = np.arange(first, first + 1024)
        x = start.copy()
        for a, b, c, d in (columns + diagonals) * 10:
            for p, q, r, turn in ((a, b, d, 16), (c, d, b, 12), (a, b, d, 8), (c, d, b, 7)):
                x[p] += x[q]
                x[r] = rotl(x[r] ^ x[p], turn, 32)
        yield from (x + start).T.ravel().tolist()


def numpy_words(name, seed):
    source = getattr(np.random, name)(seed(64))
    while True:
        yield from source.random_raw(4096).tolist()


def python_random(seed):
    return iter(random.Random(seed(64)).random, None)


MINSTD = partial(lcg, 16807, 0, 2**31 - 1, 0)
_A96, _A128 = 0xDC87976860B11728995DEB95, 0x2360ED051FC65DA44385DF649FCCF645

# Each weak generator, with the check that should lead its failure.
WEAK = {
    "RANDU": (partial(lcg, 65539, 0, 2**31, 0), "lattice"),
    "minstd, as floats": (partial(over, 2**31 - 1, MINSTD), "lattice"),
    "Microsoft C's rand()": (partial(lcg, 214013, 2531011, 2**32, 16, keep=15), "lattice"),
    "32-bit LCG, top 8 bits": (partial(lcg, 69069, 1, 2**32, 24), "lattice"),
    "48-bit LCG, top 32 bits": (partial(lcg, 25214903917, 11, 2**48, 16), "lattice"),
    "64-bit LCG, top 32 bits": (partial(lcg, 6364136223846793005, 1, 2**64, 32), "lattice"),
    "64-bit LCG, top 16 bits": (partial(lcg, 6364136223846793005, 1, 2**64, 48), "lattice"),
    "96-bit LCG, top 32 bits": (partial(lcg, _A96, 1, 2**96, 64), "lattice"),
    "128-bit LCG, top 32 bits": (partial(lcg, _A128, 1, 2**128, 96), "lattice"),
    "128-bit Lehmer, top 64 bits": (partial(lcg, 0xDA942042E4DD58B5, 0, 2**128, 64), "lattice"),
    "256-bit LCG, top 32 bits": (partial(lcg, _A128**2 % 2**256, 1, 2**256, 224), "lattice"),
    "LCG modulo 2**61 − 1": (partial(lcg, 2137866620694229420, 0, 2**61 - 1, 29), "lattice"),
    "Wichmann–Hill": (wichmann_hill, "lattice"),
    "L'Ecuyer 1988": (lecuyer88, "lattice"),
    "MRG of order 5": (partial(mrg, 107374182, 104480, 5), "lattice"),
    "MRG32k3a": (mrg32k3a, "lattice"),
    "MWC, base 2**32": (partial(mwc, 4294957665, 32, 1), "lattice"),
    "MWC, base 2**64, lag 3": (partial(mwc, 0xFFF62CF2CCC0CDAF, 64, 3), "lattice"),
    "MWC1616": (mwc1616, "lattice"),
    "Additive (3, 31), as glibc's": (partial(fibonacci, 3, 31, add, 32, drop=1), "three-term"),
    "Subtractive (24, 55)": (partial(fibonacci, 24, 55, sub, 32), "three-term"),
    "Additive (273, 607)": (partial(fibonacci, 273, 607, add, 64), "three-term"),
    "Additive (67, 3217), top 16 bits": (
        partial(fibonacci, 67, 3217, add, 32, drop=16),
        "three-term",
    ),
    "Additive (21034, 44497)": (partial(fibonacci, 21034, 44497, add, 64, drop=32), "three-term"),
    "Subtract-with-borrow (10, 24)": (partial(subtract_with_borrow, 10, 24, 24), "three-term"),
    "Subtract-with-borrow (5, 12)": (partial(subtract_with_borrow, 5, 12, 48), "three-term"),
    "RANMAR": (ranmar, "three-term"),
    "R250": (partial(fibonacci, 103, 250, xor, 32), "three-term"),
    "Multiplicative (5, 17)": (partial(fibonacci, 5, 17, mul, 64, drop=1), "linear-complexity"),
    "xorshift32": (partial(xorshift, 13, 17, 5, 32), "linear-complexity"),
    "xorshift64": (partial(xorshift, 13, 7, 17, 64), "linear-complexity"),
    "xorshift128": (xorshift128, "linear-complexity"),
    "xorwow": (xorwow, "linear-complexity"),
    "xorshift64*": (xorshift64_star, "linear-complexity"),
    "xorshift128+": (xorshift128_plus, "linear-complexity"),
    "xoroshiro128+": (xoroshiro128_plus, "linear-complexity"),
    "xoshiro256+": (partial(xoshiro256, lambda a, b, d: a + d), "linear-complexity"),
    "Super-Duper": (super_duper, "linear-complexity"),
    "KISS93": (kiss93, "linear-complexity"),
    "taus88": (partial(tausworthe, [(31, 13, 12), (29, 2, 4), (28, 3, 17)]), "linear-complexity"),
    "LFSR113": (
        partial(tausworthe, [(31, 6, 18), (29, 2, 2), (28, 13, 7), (25, 3, 13)]),
        "linear-complexity",
    ),
    "WELL512a": (well512a, "linear-complexity"),
    "MT19937": (partial(numpy_words, "MT19937"), "linear-complexity"),
    "MT19937, as Python's doubles": (python_random, "linear-complexity"),
}
SOUND = {
    **{name: partial(numpy_words, name) for name in ("PCG64", "PCG64DXSM", "Philox", "SFC64")},
    "xoshiro256++": partial(xoshiro256, lambda a, b, d: rotl(a + d & M64, 23) + a),
    "xoshiro256**": partial(xoshiro256, lambda a, b, d: rotl(b * 5 & M64, 7) * 9),
    "SplitMix64": splitmix64,
    "PCG32": pcg32,
    "JSF32": jsf32,
    "ChaCha20": chacha20,
}


def draws(generator, count, seed=0):
    stream = generator(random.Random(seed).getrandbits)
    first = next(stream)
    kind = float if isinstance(first, float) else np.uint64
    return np.fromiter(itertools.chain([first], stream), kind, count)


def _scaled(bits, modulus, shift=0):
    return lambda rng, n: (rng.integers(2**bits, size=n) + shift) / modulus


def _printed(form, draw):
    return lambda rng, n: np.array([form % x for x in draw(rng, n).tolist()], float)


def _doubles(rng, n):
    return rng.random(n)


def _words(rng, n):
    return rng.bit_generator.random_raw(n)


# The ways in which a sound source's output reaches users, and what each should be taken as.
FORMS = {
    "64-bit words": (_words, "64-bit words"),
    "signed 64-bit words": (lambda rng, n: _words(rng, n).view(np.int64), "signed 64-bit words"),
    "signed 32-bit words": (lambda rng, n: _words(rng, n).astype(np.int32), "signed 32-bit words"),
    "31 bits": (lambda rng, n: rng.integers(2**31, size=n), "31-bit integers"),
    "1 to 2**31 − 2": (lambda rng, n: rng.integers(1, 2**31 - 1, n), "31-bit integers"),
    "15 bits": (lambda rng, n: rng.integers(2**15, size=n), "15-bit integers"),
    "bytes": (lambda rng, n: _words(rng, n).astype(np.uint8), "8-bit integers"),
    "1 to 64": (lambda rng, n: rng.integers(1, 65, n), "6-bit integers from 1"),
    "coin": (lambda rng, n: rng.integers(2, size=n), "1-bit integers"),
    "32-bit words as doubles": (_scaled(32, 1), "32-bit words"),
    "64-bit words as doubles": (lambda rng, n: _words(rng, n) * 1.0, "floats rounded to 53 bits"),
    "32-bit words, %.6g": (
        _printed("%.6g", _scaled(32, 1)),
        "floats rounded to 6 significant digits",
    ),
    "doubles": (_doubles, "floats of 53 bits"),
    "float32": (lambda rng, n: rng.random(n, np.float32), "floats of 24 bits"),
    "k/2**15": (_scaled(15, 2**15), "floats of 15 bits"),
    "k/2**24": (_scaled(24, 2**24), "floats of 24 bits"),
    "k/2**48": (_scaled(48, 2**48), "floats of 48 bits"),
    "(k + ½)/2**32": (_scaled(32, 2**32, 0.5), "floats of 32 bits"),
    "(k + 1)/2**31": (_scaled(31, 2**31, 1), "floats of 31 bits"),
    "k/255": (_scaled(8, 255), "floats in steps of 1/255"),
    "k/32767": (_scaled(15, 32767), "floats in steps of 1/32767"),
    "k/(2**32 − 1)": (_scaled(32, 2**32 - 1), "floats in steps of 1/(2**32 − 1)"),
    "(k + 1)/(2**24 + 1)": (_scaled(24, 2**24 + 1, 1), "floats in steps of 1/(2**24 + 1)"),
    "k/10**9": (lambda rng, n: rng.integers(10**9, size=n) * 1e-9, "floats rounded to 9 decimals"),
    "k·5.9604645e-8": (_scaled(24, 1 / 5.9604645e-8), None),
    "a 64-bit word over 2**64": (
        lambda rng, n: _words(rng, n) / 2**64,
        "floats rounded to 53 bits",
    ),
    "1 + u − 1": (lambda rng, n: rng.random(n) + 1 - 1, "floats of 52 bits"),
    "doubles as float32": (lambda rng, n: rng.random(n).astype("f4"), "floats rounded to 24 bits"),
    "doubles as float16": (lambda rng, n: rng.random(n).astype("f2"), "floats rounded to 11 bits"),
    "k/32767 as float32": (
        lambda rng, n: _scaled(15, 32767)(rng, n).astype("f4"),
        "floats in steps of 1/32767",
    ),
    "doubles, %.2f": (lambda rng, n: rng.random(n).round(2), "floats rounded to 2 decimals"),
    "doubles, %.6f": (lambda rng, n: rng.random(n).round(6), "floats rounded to 6 decimals"),
    "doubles, cut to 3 decimals": (
        lambda rng, n: np.floor(rng.random(n) * 1000) / 1000,
        "floats rounded to 3 decimals",
    ),
    "doubles, %.6g": (_printed("%.6g", _doubles), "floats rounded to 6 significant digits"),
    "k/2**32, %.15g": (_printed("%.15g", _scaled(32, 2**32)), "floats of 32 bits"),
    "k/2**24, %.7f": (_printed("%.7f", _scaled(24, 2**24)), "floats rounded to 7 decimals"),
    "k/2**24, %.9g": (_printed("%.9g", _scaled(24, 2**24)), "floats of 24 bits"),
    "k/32767, %.6f": (_printed("%.6f", _scaled(15, 32767)), "floats in steps of 1/32767"),
}
