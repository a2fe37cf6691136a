"""JAX: keys for samplers, and calls to a law that compile once. Nothing here imports it first."""

import sys
from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from importlib import import_module
from itertools import product
from typing import Any

import numpy as np

from ..core.arrays import Draws
from ..core.watch import paced

KEY_NAMES = ("key", "rng_key", "prng_key", "random_key", "subkey")
# A Markov step is compiled for this many states at a time.
_STATES = 1024
# A law is compiled for about this many numbers at a time, in at least so many rows. The length of a
# draw is unlikely to be one of these primes, so a result for each row can be told by its shape.
_NUMBERS, _FEWEST_ROWS = 4099, 17

# Its argument and its result are arrays of NumPy or JAX.
Function = Callable[[Any], Any]


def is_array(values: object) -> bool:
    return isinstance(values, getattr(sys.modules.get("jax"), "Array", ()))


def argument(value: list[object]) -> object:
    """A list in a target's text, as JAX's own functions want it."""
    return import_module("jax.numpy").asarray(value)


def key(source: Any) -> object:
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


def for_each_key(draw: Function, source: object, size: int) -> object:
    """`size` results of a function of one key: in one vectorised call, if it can be traced."""
    jax = import_module("jax")
    keys = jax.random.split(key(source), size)
    try:
        return jax.vmap(draw)(keys)
    except Exception:  # If the fault is not in the tracing, the plain calls raise it again.
        return [draw(keys[i]) for i in paced(range(size))]


def for_each_state(step: Callable[..., object]) -> Callable[[object, Draws], object]:
    """A function of a key and a state, as one of a generator and many states.

    It is compiled once, for one number of states, if it can be traced.
    """
    jax = import_module("jax")
    compiled = jax.jit(lambda key, states: jax.vmap(step)(jax.random.split(key, _STATES), states))

    def stepped(source: object, states: Draws) -> object:
        padded = np.resize(states, (-(-len(states) // _STATES), _STATES, *states.shape[1:]))
        try:
            moved = [np.asarray(compiled(key(source), block)) for block in paced(padded)]
        except Exception:  # If the fault is not in the tracing, the plain calls raise it again.
            return [step(key(source), state) for state in paced(states)]
        return np.concatenate(moved)[: len(states)]

    return stepped


def finished(values: object) -> object:
    """The values, once they are computed: JAX returns before that."""
    return import_module("jax").block_until_ready(values)


def in_double(thing: object) -> object:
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
    """A law's function, always called on blocks of one shape if it proves to be written in JAX.

    JAX compiles for each new shape, and the search for a law's cells asks for hundreds. A library's
    own functions are `compiled` as a whole, since they spend milliseconds a call in Python.
    """

    def __init__(self, function: Function, compiled: bool = False) -> None:
        self.function, self.compiled = function, compiled
        self.__name__ = getattr(function, "__name__", "<lambda>")
        # Whether to compute in float64, and what takes a block of points.
        self._way: tuple[bool, Function] | None = None
        self._tried = False

    def __call__(self, points: Draws) -> Any:
        if np.ndim(points) == 0 or not len(points) or (self._tried and self._way is None):
            return self.function(points)
        rows = max(_FEWEST_ROWS, _NUMBERS // max(1, points[0].size))
        padded = np.concatenate([points, np.repeat(points[:1], -len(points) % rows, axis=0)])
        blocks = padded.reshape(-1, rows, *points.shape[1:])
        self._way = self._way or self._find_way(blocks[0])
        if self._way is None:
            return self.function(points)
        values = [np.asarray(self._call(block, *self._way)) for block in paced(blocks)]
        return np.concatenate(values)[: len(points)]

    def _call(self, block: Draws, double: bool, function: Function) -> Any:
        if block.dtype.kind == "f":
            block = block.astype(np.float64 if double else np.float32)
        with import_module("jax").enable_x64() if double else nullcontext():
            return function(block)

    def _find_way(self, block: Draws) -> tuple[bool, Function] | None:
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
