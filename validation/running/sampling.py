"""Draws for `drawcheck sample`: the very ones that a check with the same seed sees.

A matrix is written as one row.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...generators.lcg import LCG
from ...generators.meter import Meter
from ..core.errors import DrawcheckError
from ..laws.joint import joint_law
from ..samplers.callables import Sampler
from .context import Context
from .feeds import SamplerFeed, shaped
from .targets import Live, Target


def _words(bits: int, rng: Any, size: int) -> Any:
    """Words straight from a uniform source, since a double holds only 53 bits of one."""
    if isinstance(rng, LCG):
        return np.array([(x << bits) // rng.m for x in rng.states(size).tolist()], np.uint64)
    return rng.integers(0, 2**bits, size, dtype=np.uint64)


def draw_blocks(
    target: Target, draws: int, seed: int, word_bits: int | None
) -> Iterator[NDArray[Any]]:
    live = target.resolve()
    if not isinstance(live, Live):
        raise DrawcheckError(
            f"{target.name} is not a sampler; `drawcheck list` shows the built-ins"
        )
    sampler = live.sampler
    if word_bits and live.bare_source:
        sampler = Sampler(sampler.name, partial(_words, word_bits), ("rng", "size"), {})
    if joint := joint_law(live.law):
        sampler = shaped(sampler, joint)
    elif live.law is None:
        # With no law to say what a draw is, a call from a generator of its own finds out.
        rng = live.source.open(Context(seed, 0).seeds(0))
        sampler = replace(
            sampler, shape=replace(sampler, shape=None).draw(rng, 3, Meter()).shape[1:]
        )
    feed = SamplerFeed(replace(live, sampler=sampler), draws, Context(seed, 0))
    for block in chain(feed.first_shard(), feed.later_blocks()):
        yield block.reshape(len(block), -1) if block.ndim > 2 else block
