"""JAX: keys for samplers, and calls to a law that compile once. Nothing here imports it first."""

import sys
from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from importlib import import_module
from itertools import product
from typing import Any

import numpy as np

from ..core.watch import paced

KEY_NAMES = ("key", "rng_key", "prng_key", "random_key", "subkey")
_STATES = 1024


def is_array(values: object) -> bool:
    return isinstance(values, getattr(sys.modules.get("jax"), "Array", ()))


def argument(value: list[Any]) -> Any:
    """A list in a target's text, as JAX's own functions want it."""
    return import_module("jax.numpy").asarray(value)


def key(source: Any) -> Any:
    """`jax.random.key(seed)` for the next of some seeds, or a fresh key from a generator.

    A key is returned as it is.
    """
    if is_array(source):
        return source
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
        return [draw(keys[i]) for i in paced(range(size))]


def for_each_state(step: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    """A function of a key and a state, as one of a generator and many states.

    It is compiled once, for one number of states, if it can be traced.
    """
    jax = import_module("jax")
    compiled = jax.jit(lambda key, states: jax.vmap(step)(jax.random.split(key, _STATES), states))

    def stepped(source: Any, states: Any) -> Any:
        padded = np.resize(states, (-(-len(states) // _STATES), _STATES, *states.shape[1:]))
        try:
            moved = [np.asarray(compiled(key(source), block)) for block in paced(padded)]
        except Exception:  # If the fault is not in the tracing, the plain calls raise it again.
            return [step(key(source), state) for state in paced(states)]
        return np.concatenate(moved)[: len(states)]

    return stepped


def finished(values: Any) -> Any:
    """The values, once they are computed: JAX returns before that."""
    return import_module("jax").block_until_ready(values)


def in_double(thing: Any) -> Any:
    """A distribution with float64 parameters, if it can be rebuilt from its leaves."""
    with suppress(Exception):
        jax = sys.modules["jax"]

        def widened(leaf: Any) -> Any:
            single = getattr(leaf, "dtype", None) == np.float32
            return jax.numpy.asarray(leaf, np.float64) if single else leaf

        with jax.enable_x64():
            return jax.tree.map(widened, thing)
    return thing


class Steady:
    """A law's function, called on one shape alone if it proves to be written in JAX.

    JAX compiles for each new shape, and the search for a law's cells asks for hundreds. A library's
    own functions are `compiled` as a whole, since they spend milliseconds a call in Python.
    """

    def __init__(self, function: Callable[[Any], Any], compiled: bool = False) -> None:
        self.function, self.compiled = function, compiled
        self.__name__ = getattr(function, "__name__", "<lambda>")
        # Whether to compute in float64, and what takes a block of points.
        self._way: tuple[bool, Callable[[Any], Any]] | None = None
        self._tried = False

    def __call__(self, points: Any) -> Any:
        if np.ndim(points) == 0 or not len(points) or (self._tried and self._way is None):
            return self.function(points)
        rows = max(17, 4099 // max(1, points[0].size))
        padded = np.concatenate([points, np.repeat(points[:1], -len(points) % rows, axis=0)])
        blocks = padded.reshape(-1, rows, *points.shape[1:])
        self._way = self._way or self._find_way(blocks[0])
        if self._way is None:
            return self.function(points)
        values = [np.asarray(self._call(block, *self._way)) for block in paced(blocks)]
        return np.concatenate(values)[: len(points)]

    def _call(self, block: Any, double: bool, function: Callable[[Any], Any]) -> Any:
        if block.dtype.kind == "f":
            block = block.astype(np.float64 if double else np.float32)
        with import_module("jax").enable_x64() if double else nullcontext():
            return function(block)

    def _find_way(self, block: Any) -> tuple[bool, Callable[[Any], Any]] | None:
        if "jax" not in sys.modules:
            return None
        jax, function = import_module("jax"), self.function
        # It may take one point at a time.
        forms = [function, jax.vmap(function)]
        # Uncompiled, a loop inside it would be compiled again at every call.
        compiled = product((True, False), map(jax.jit, forms * self.compiled))
        for way in (*compiled, *product((True, False), forms)):
            with suppress(Exception):
                values = self._call(block, *way)
                if np.shape(values)[:1] == block.shape[:1]:
                    self._tried = True
                    return way if is_array(values) else None
        return None
