"""What a draw costs: time, and the work that the sampler counts."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....generators.meter import Meter
from ...battery.tallies.tally import BLOCK
from ...core.result import Variant
from ...core.usercode import blamed_on
from ...core.watch import paced
from ...running.targets import Live
from ...samplers.uniforms import BitSource

# Of the form 4k + 1, so that the median and both quartiles are rounds that were timed.
ROUNDS = 21
# A slow sampler is timed on fewer draws a call, so that a call takes about this long at most.
_CALL_SECONDS = 0.02
# The multiplier of the 128-bit LCG inside NumPy's PCG64.
_PCG64_MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645


def _pcg64_steps(before: dict[str, int], after: dict[str, int]) -> int:
    """How far PCG64's 128-bit state has moved. Bit k of the state settles bit k of the distance."""
    state, a, c, steps = before["state"], _PCG64_MULTIPLIER, before["inc"], 0
    for bit in range(128):
        if (state ^ after["state"]) >> bit & 1:
            state, steps = (a * state + c) % 2**128, steps | 1 << bit
        a, c = a * a % 2**128, (a + 1) * c % 2**128
    return steps


@dataclass
class _Timed:
    target: Live
    rng: Any
    # The first size of a call. Four fourfold steps take it to BLOCK.
    size: int = 256

    def call(self) -> Callable[[], object]:
        """The bare call, without the checks on what it returns."""
        sampler = self.target.sampler
        call = sampler.bound(
            self.rng, self.size, Meter() if "meter" in sampler.by_position else None
        )
        return call if sampler.takes("size") else lambda: [call() for _ in paced(range(self.size))]

    def seconds(self) -> float:
        call = self.call()
        sampler = self.target.sampler
        with blamed_on(f"the sampler {sampler.name}"), sampler.scope(self.rng):
            start = time.perf_counter()
            values = call()
            if isinstance(values, Iterator):
                for _ in zip(paced(range(self.size)), values, strict=False):
                    pass
            return time.perf_counter() - start

    def warm_up(self) -> None:
        replace(self.target.sampler, shape=None).returned(self.rng, self.size, Meter())
        while self.size < BLOCK and min(self.seconds(), self.seconds()) < _CALL_SECONDS / 4:
            self.size *= 4
        self.seconds()

    def counted(self, variant: Variant) -> Variant:
        meter, sampler = Meter(), replace(self.target.sampler, shape=None)
        plain = self.target.source == BitSource()
        before = self.rng.bit_generator.state["state"] if plain else None
        calls = 16  # More would give closer averages, and take longer.
        for _ in range(calls):
            sampler.returned(self.rng, self.size, meter)
        uniforms = meter.uniforms.amount if meter.uniforms.reported else None
        if uniforms is None and before is not None:
            steps = _pcg64_steps(before, self.rng.bit_generator.state["state"])
            # A sampler that reseeds or jumps its generator leaves a distance that means nothing.
            uniforms = steps if 0 < steps < 2**48 else None
        draws = calls * self.size
        return replace(
            variant,
            uniforms=None if uniforms is None else uniforms / draws,
            comparisons=meter.comparisons.amount / draws if meter.comparisons.reported else None,
            acceptance_rate=meter.accepted / meter.proposals if meter.proposals else None,
        )


def measured(rows: list[tuple[Variant, Live]], seeds: np.random.SeedSequence) -> list[Variant]:
    """The variants with their costs. They take turns, so a busy machine slows all of them alike."""
    samplers = [_Timed(target, target.source.open(seeds)) for _, target in rows]
    for each in samplers:
        each.warm_up()
    times, order = np.empty((len(rows), ROUNDS)), np.random.default_rng(seeds)
    for turn in range(ROUNDS):
        for i in order.permutation(len(rows)):
            times[i, turn] = samplers[i].seconds() / samplers[i].size * 1e9
    variants = []
    for (variant, _), each, own in zip(rows, samplers, times, strict=True):
        low, middle, high = np.quantile(own, [0.25, 0.5, 0.75]).tolist()
        timed = replace(variant, nanoseconds=middle, nanoseconds_spread=(low, high))
        variants.append(each.counted(timed))
    return variants
