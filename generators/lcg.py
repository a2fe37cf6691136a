"""Linear congruential generators, exact for any modulus up to 2**128."""

import math
from typing import Self

from ._arguments import choice, whole
from ._lcg_kernels import run
from ._types import Draws, Floats

# Each is (a, c, m). Where a library returns only some bits of the state, this is the bare state.
NAMED_LCGS: dict[str, tuple[int, int, int]] = {
    "minstd": (16807, 0, 2**31 - 1),
    "minstd_48271": (48271, 0, 2**31 - 1),
    "randu": (65539, 0, 2**31),
    "mixed_314159269": (314159269, 453806245, 2**31 - 1),
    "ansi_c": (1103515245, 12345, 2**31),
    "msvc": (214013, 2531011, 2**32),
    "numerical_recipes": (1664525, 1013904223, 2**32),
    "java": (25214903917, 11, 2**48),
    "mmix": (6364136223846793005, 1442695040888963407, 2**64),
    "pcg_128": (
        2549297995355413924 << 64 | 4865540595714422341,
        6364136223846793005 << 64 | 1442695040888963407,
        2**128,
    ),
    "toy_137": (137, 0, 256),
}


class LCG:
    """The uniform source x ← (a·x + c) mod m, u = x/m. Its first output comes from x₁."""

    def __init__(self, a: int, c: int, m: int, x0: int = 1) -> None:
        self.m = whole("the modulus m", m, 2)
        if self.m > 2**128:
            raise ValueError(f"the modulus m must be at most 2**128; got {self.m}")
        self.a = whole("the multiplier a", a, 1, self.m - 1)
        self.c = whole("the increment c", c, 0, self.m - 1)
        self.x0 = whole("the start x0", x0, 0, self.m - 1)
        self.state = self.x0

    @classmethod
    def named(cls, name: str, x0: int = 1) -> Self:
        """One of `NAMED_LCGS`."""
        return cls(*NAMED_LCGS[choice("the name of an LCG", name, NAMED_LCGS)], x0)

    def random(self, size: int | tuple[int, ...]) -> Floats:
        """The next uniforms. A quotient that would round to 1 becomes the float below 1."""
        return self._next(size, raw=False)

    def states(self, size: int | tuple[int, ...]) -> Draws:
        """The next states: uint64, or Python integers in an object array when m > 2**64."""
        return self._next(size, raw=True)

    def _next(self, size: int | tuple[int, ...], raw: bool) -> Draws:
        shape = [whole("size", each) for each in (size if isinstance(size, tuple) else (size,))]
        state = whole("the state", self.state, 0, self.m - 1)
        out, self.state = run(self.a, self.c, self.m, state, math.prod(shape), raw)
        return out.reshape(shape)

    def jump(self, k: int) -> Self:
        """Skip k outputs in about log k steps, and return this generator."""
        k = whole("the jump k", k)
        a, m = self.a, self.m
        # 1 + a + … + a^(k−1). Working modulo (a − 1)·m keeps the division exact.
        series = k if a == 1 else (pow(a, k, (a - 1) * m) - 1) // (a - 1)
        self.state = (pow(a, k, m) * self.state + self.c * series) % m
        return self

    def __repr__(self) -> str:
        return f"LCG(a={self.a}, c={self.c}, m={self.m}, x0={self.x0})"
