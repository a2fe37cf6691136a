"""A real `numpy.random.Generator` over words that come from elsewhere."""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ._arguments import whole
from ._jit import Callback, callback, kernel
from ._lcg_kernels import BELOW_ONE, split_words, step_128
from ._types import Words
from .lcg import LCG

_RESULTS = ("uint64", "uint32", "float64")
_pointer_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


class Outputs(NamedTuple):
    """Functions that Numba can compile. Each takes a pointer to the state, and advances it."""

    uint64: Callable[[Words], object]
    uint32: Callable[[Words], object]
    double: Callable[[Words], object]


@cache
def _compiled(function: Callable[[Words], object], result: str) -> Callback:
    return callback(function, f"{result}(CPointer(uint64))")


class Bridge(np.random.BitGenerator):
    """A bit generator whose state is the array `words`, which its owner may read and change."""

    def __init__(self, outputs: Outputs, words: Words) -> None:
        super().__init__(0)
        self.words = words
        calls = [_compiled(*pair).address for pair in zip(outputs, _RESULTS, strict=True)]
        # NumPy's bitgen_t holds the state, next_uint64, next_uint32, next_double and next_raw.
        table = (ctypes.c_void_p * 5).from_address(_pointer_in(self.capsule, b"BitGenerator"))
        table[:] = [words.ctypes.data, *calls, calls[0]]


# The words of an LCG are pairs, high first: a, its ratio to m, c, m − 1 and x. After them come the
# number of bits that one step gives to an integer, and m as a double.
_X, _BITS, _M = 8, 10, 11
# The LCG's own loop is faster a double but slower to start, so NumPy's makes up to this many.
_FEW = 256


@kernel
def _step(w: Words) -> float:
    x = step_128((w[0], w[1]), (w[2], w[3]), (w[4], w[5]), (w[6], w[7]), (w[_X], w[_X + 1]))
    w[_X], w[_X + 1] = x
    m = np.uint64(w[_M]).view(np.float64)
    return min((np.float64(x[0]) * 2.0**64 + np.float64(x[1])) / m, BELOW_ONE)


@kernel
def _leading_bits(w: Words, count: int) -> np.uint64:
    word, bits = np.uint64(0), w[_BITS]
    for _ in range(count // np.int64(bits)):
        word = word << bits | np.uint64(_step(w) * np.float64(np.uint64(1) << bits))
    return word


def _uint64(w: Words) -> np.uint64:
    return _leading_bits(w, 64)


def _uint32(w: Words) -> np.uint64:
    return _leading_bits(w, 32)


def _double(w: Words) -> float:
    return _step(w)


class LcgGenerator(np.random.Generator, LCG):
    """An LCG with all of NumPy's methods, such as `gamma` and `integers`.

    A double is x/m, from one step. An integer word is made of the leading bits of x/m from as many
    steps as it takes: 32 bits a step where m ≥ 2**32, 16 where m ≥ 2**16, and so on.
    """

    def __init__(self, a: int, c: int, m: int, x0: int = 1) -> None:
        self._words = np.zeros(_M + 1, np.uint64)
        LCG.__init__(self, a, c, m, x0)
        self._words[:_X] = split_words(self.a, (self.a << 128) // self.m, self.c, self.m - 1)
        # A step gives a number of bits that divides 32 and 64, so that whole steps fill a word.
        self._words[_BITS] = next(bits for bits in (32, 16, 8, 4, 2, 1) if 2**bits <= self.m)
        self._words[_M] = np.float64(float(self.m)).view(np.uint64)
        np.random.Generator.__init__(self, Bridge(Outputs(_uint64, _uint32, _double), self._words))

    @property
    def state(self) -> int:
        high, low = self._words[_X:_BITS].tolist()
        return int(high << 64 | low)

    @state.setter
    def state(self, x: int) -> None:
        self._words[_X:_BITS] = split_words(whole("the state", x, 0, self.m - 1))

    def random(self, size: Any = None, dtype: DTypeLike = np.float64, out: Any = None) -> Any:
        """The same doubles either way, but the LCG's own loop is the faster for many."""
        if isinstance(size, int) and size > _FEW and dtype is np.float64 and out is None:
            return LCG.random(self, size)
        return np.random.Generator.random(self, size, dtype, out)  # type: ignore[arg-type]

    def __reduce__(self) -> tuple[Any, ...]:
        return LcgGenerator, (self.a, self.c, self.m, self.state)

    __str__ = __repr__ = LCG.__repr__
