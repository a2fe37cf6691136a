"""JAX: keys for samplers, and calls to a law that compile once. Nothing here imports it first."""

import sys
from collections.abc import Callable, Iterator
from importlib import import_module
from typing import Any

import numpy as np

KEY_NAMES = ("key", "rng_key", "prng_key", "random_key", "subkey")


def is_array(values: object) -> bool:
    return isinstance(values, getattr(sys.modules.get("jax"), "Array", ()))


def argument(value: list[Any]) -> Any:
    """A list in a target's text, as JAX's own functions want it."""
    return import_module("jax.numpy").asarray(value)


def key(source: Any) -> Any:
    """`jax.random.key(seed)` for the next of some seeds, or a fresh key from a generator."""
    random = import_module("jax.random")
    seed = next(source) if isinstance(source, Iterator) else source.integers(2**64, dtype=np.uint64)
    # JAX drops the upper half of a seed, and in a long run some 32-bit seeds would recur.
    upper, lower = divmod(int(seed) % 2**64, 2**32)
    return random.fold_in(random.key(lower), upper) if upper else random.key(lower)


def for_each_key(draw: Callable[[Any], Any], source: Any, size: int) -> Any:
    """`size` results of a function of one key: in one vectorised call, if it can be traced."""
    jax = import_module("jax")
    keys = jax.random.split(key(source), size)
    try:
        return jax.vmap(draw)(keys)
    except Exception:  # If the fault is not in the tracing, the plain calls raise it again.
        return [draw(one) for one in keys]


def finished(values: Any) -> Any:
    """The values, once they are computed: JAX returns before that."""
    return import_module("jax").block_until_ready(values)
