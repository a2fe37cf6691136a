"""The uniform source that a sampler is handed, made from the run's seed."""

import itertools
import math
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ...generators.bridge import LcgGenerator
from ...generators.lcg import LCG, NAMED_LCGS
from ..core.errors import DrawcheckError, nearest
from ..core.expressions import Call, parse_call

BIT_GENERATORS = {
    "pcg64": "PCG64",
    "pcg64dxsm": "PCG64DXSM",
    "mt19937": "MT19937",
    "philox": "Philox",
    "sfc64": "SFC64",
}


def named_lcg(call: Call) -> LCG | None:
    """The generator of `lcg(a, c, m)`, or of a well-known name; either may add `x0`."""
    name = call.name.lower()
    if name != "lcg" and name not in NAMED_LCGS:
        return None
    try:
        return LCG(*NAMED_LCGS.get(name, ()), *call.args, **call.kwargs)
    except TypeError:
        form = "lcg(a, c, m, x0=1)" if name == "lcg" else f"{name}(x0=1)"
        raise DrawcheckError(f"wrong parameters for {name}; the form is {form}") from None
    except ValueError as error:
        raise DrawcheckError(str(error)) from None


@dataclass(frozen=True)
class BitSource:
    """One of NumPy's bit generators. Spawned seeds give each shard a stream of its own."""

    name: str = "PCG64"
    splittable = True

    def open(self, seeds: np.random.SeedSequence) -> np.random.Generator:
        return np.random.Generator(getattr(np.random, self.name)(seeds))


@dataclass(frozen=True)
class LcgSource:
    """An LCG from its own state, or from a start that the seed picks."""

    generator: LCG
    seeded: bool
    # Whether it is handed over as a NumPy generator, for samplers that call more than `random`.
    bridged: bool = False
    # It is one stream, and two starts could overlap.
    splittable = False

    def open(self, seeds: np.random.SeedSequence) -> LCG:
        a, c, m, start = self.generator.a, self.generator.c, self.generator.m, self.generator.state
        if self.seeded:
            # Six words are 64 bits more than the largest modulus, so the remainder's bias is tiny.
            start = int.from_bytes(seeds.generate_state(6).astype("<u4").tobytes(), "little") % m
            # A multiplicative generator has its full period only from a start prime to m.
            while c == 0 and math.gcd(start, m) > 1:
                start = (start + 1) % m
        return (LcgGenerator if self.bridged else LCG)(a, c, m, start)


@dataclass(frozen=True)
class SeedSource:
    """Seeds below 2**31 that never recur, since a seed used twice would look like a replay."""

    splittable = False

    def open(self, seeds: np.random.SeedSequence) -> Iterator[int]:
        # An odd step visits every residue, and 2**31 over the golden ratio spreads them evenly.
        steps = itertools.count(int(seeds.generate_state(1)[0]), 0x4F1BBCDD)
        return (seed % 2**31 for seed in steps)


Source = BitSource | LcgSource | SeedSource


def resolve_source(source: object) -> Source:
    if source is None:
        return BitSource()
    if isinstance(source, LCG):
        return LcgSource(source, seeded=False, bridged=True)
    if not isinstance(source, str):
        raise DrawcheckError(f"a source is a name such as 'mt19937', or an LCG; got {source!r:.60}")
    call = parse_call(source, "the source")
    if call.name.lower() in BIT_GENERATORS and not call.args and not call.kwargs:
        return BitSource(BIT_GENERATORS[call.name.lower()])
    generator = named_lcg(call)
    if generator is None:
        offers = nearest(call.name, [*BIT_GENERATORS, *NAMED_LCGS])
        raise DrawcheckError(f"unknown uniform source {source!r}.{offers} See `drawcheck list`.")
    # The start is the one argument of a named generator, or the last of lcg(a, c, m, x0).
    has_start = "x0" in call.kwargs or len(call.args) in (1, 4)
    return LcgSource(generator, seeded=not has_start, bridged=True)


def _python_random(rng: np.random.Generator) -> random.Random:
    made, bits = random.Random(rng.bytes(32)), rng.bit_generator
    if not isinstance(bits, np.random.PCG64):
        # A source that the user chose must give every word, and not only the seed.
        def getrandbits(count: int) -> int:
            words = (bits.ctypes.next_uint32(bits.ctypes.state) for _ in range(0, count, 32))
            return int(sum(word << 32 * i for i, word in enumerate(words)) >> -count % 32)

        vars(made).update(random=rng.random, getrandbits=getrandbits)
    return made


# The other kinds of generator that a sampler may want, each made from NumPy's.
OTHER_GENERATORS: dict[str, Callable[[np.random.Generator], object]] = {
    "random.Random": _python_random,
    "numpy.random.RandomState": lambda rng: np.random.RandomState(rng.bit_generator),
}
