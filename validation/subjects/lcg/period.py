"""The exact period of an LCG, and why it is what it is."""

import math
import time
from collections import Counter
from dataclasses import dataclass

from ....generators.lcg import LCG
from ...core.words import plural
from .factoring import NotFactored, factorise

# A period that takes longer than this to find is reported as unknown.
_FACTORING_SECONDS = 4.0


@dataclass(frozen=True)
class Cycle:
    """The cycle that the start leads to. `period` is None if factoring gave up."""

    pre_period: int
    # The first state that comes back.
    entry: int
    period: int | None
    remarks: tuple[str, ...]
    why_unknown: str = ""


def after(generator: LCG, x: int, steps: int = 1) -> int:
    """The state that many steps on from x."""
    return LCG(generator.a, generator.c, generator.m, x).jump(steps).state


def _coprime_part(m: int, n: int) -> int:
    """The largest divisor of m that shares no prime with n."""
    return m // math.gcd(m, pow(n, m.bit_length(), m))


def _pre_period(generator: LCG) -> tuple[int, int]:
    """The pre-period and the first state on the cycle.

    Modulo the primes that a lacks, a step can be undone, so every state is on a cycle. Modulo the
    rest of m, the difference between neighbours gains a factor a each step until it is 0.
    """
    rest = generator.m // _coprime_part(generator.m, generator.a)
    x, steps = generator.x0, 0
    while (after(generator, x) - x) % rest:
        x, steps = after(generator, x), steps + 1
    return steps, x


def _period(generator: LCG, x: int, multiple: Counter[int]) -> int:
    """The period of a state on a cycle, from the factors of some multiple of it."""
    period: int = math.prod(p**e for p, e in multiple.items())
    for p in multiple:
        while period % p == 0 and after(generator, x, period // p) == x:
            period //= p
    return period


def _hull_dobell(a: int, c: int, m: int) -> str:
    faults = []
    if (shared := math.gcd(c, m)) > 1:
        faults.append(f"c and m share the factor {shared}" if c else "c is 0")
    if (coprime := _coprime_part(m, a - 1)) > 1:
        part = "m" if coprime == m else f"{coprime}, a factor of m"
        faults.append(f"a − 1 is not divisible by any prime of {part}")
    if m % 4 == 0 and a % 4 != 1:
        faults.append("4 divides m but not a − 1")
    if not faults:
        return "The Hull–Dobell conditions hold, so every start has the full period m."
    return f"No start has the period m, as the Hull–Dobell conditions fail: {'; '.join(faults)}."


def _fixed_points(a: int, c: int, m: int) -> list[str]:
    count = math.gcd(a - 1, m)
    if c % count:
        return []
    gap = m // count
    first = -(c // count) * pow((a - 1) // count, -1, gap) % gap
    if count == 1:
        return [f"{first} is a fixed point: a generator started there never moves."]
    return [
        f"There are {count:,} fixed points, where the generator never moves: {first} and every "
        f"state a multiple of {gap} above it."
    ]


def _multiplier(a: int, m: int, primes: Counter[int], multiple: Counter[int]) -> str:
    """How the order of a compares with the best that m allows, Carmichael's λ(m)."""
    order = _period(LCG(a, 0, m), 1, multiple)
    best = math.lcm(
        *(2 ** (e - 2) if p == 2 and e > 2 else p ** (e - 1) * (p - 1) for p, e in primes.items())
    )
    if best == math.prod(p ** (e - 1) * (p - 1) for p, e in primes.items()):
        if order == best:
            return f"a is a primitive root of m: its order is {order:,}."
        return (
            f"a is not a primitive root of m: its order is {order:,}, where {best:,} is possible."
        )
    if order == best:
        return f"m has no primitive root, and a has the largest order that it allows, {order:,}."
    hint = " with a ≡ 3 or 5 (mod 8)" if set(primes) == {2} else ""
    return f"m has no primitive root, and a has order {order:,}, where {best:,} is possible{hint}."


def _best_start(generator: LCG) -> int:
    """A start with the longest period: one whose step (a − 1)·x + c shares least with m."""
    a, c, m = generator.a, generator.c, generator.m
    least = math.gcd(a - 1, c, m)
    return next(x for x in range(m) if math.gcd((a - 1) * x + c, m) == least)


def find_cycle(generator: LCG, seconds: float = _FACTORING_SECONDS) -> Cycle:
    """The cycle that the generator reaches from its start x0."""
    a, c, m = generator.a, generator.c, generator.m
    pre_period, entry = _pre_period(generator)
    remarks = [_hull_dobell(a, c, m), *_fixed_points(a, c, m)]
    if (shared := math.gcd(a, m)) > 1:
        remarks.append(f"a and m share the factor {shared}, so different states merge.")
    if pre_period:
        steps = plural(pre_period, "step")
        remarks.append(f"The start never comes back: it joins its cycle after {steps}, at {entry}.")
    deadline = time.monotonic() + seconds
    try:
        primes = factorise(m, deadline)
        # Modulo a prime power pᵉ, every period divides pᵉ·(p − 1).
        multiple = sum((factorise(p - 1, deadline) for p in primes), primes)
    except NotFactored as error:
        stuck = after(generator, entry) == entry
        return Cycle(pre_period, entry, 1 if stuck else None, tuple(remarks), str(error))
    period = _period(generator, entry, multiple)
    if shared == 1 and period < m:
        remarks.append(_multiplier(a, m, primes, multiple))
    start = _best_start(generator)
    longest = _period(generator, after(generator, start, m.bit_length()), multiple)
    if longest > period:
        remarks.append(
            f"{generator.x0} is a bad start: its period is {period:,}, and from {start} it would "
            f"be {longest:,}."
        )
    return Cycle(pre_period, entry, period, tuple(remarks))
