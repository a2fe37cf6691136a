"""Sources of uniforms, and the checked way in which methods read them."""

import random
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import describe, number_array, whole
from ._types import Floats
from .bridge import LcgGenerator
from .lcg import LCG

# The step of NumPy's uniforms, and the distance from 1 to the float below it.
STEP = 2.0**-53
# Uniforms are read this many at a time, so that the work on them stays in the cache.
BLOCK = 2**14


class UniformSource(Protocol):
    def random(self, size: int, /) -> Floats:
        """The next `size` uniforms, each in [0, 1)."""


SourceLike: TypeAlias = UniformSource | np.random.BitGenerator


class ScriptedUniforms:
    """A source that returns the given values in order, to force a method's rare branches."""

    def __init__(self, values: ArrayLike) -> None:
        self.values = _checked("scripted uniforms", values).ravel()
        self.used = 0

    def random(self, size: int) -> Floats:
        end = self.used + whole("size", size)
        if end > self.values.size:
            raise ValueError(
                f"the scripted uniforms ran out: {end} were needed and {self.values.size} given"
            )
        start, self.used = self.used, end
        return self.values[start:end].copy()


def _checked(name: str, values: ArrayLike) -> Floats:
    array = number_array(name, values).astype(np.float64)
    outside = ~((array >= 0) & (array < 1))
    if outside.any():
        raise ValueError(f"{name} must lie in [0, 1); got {describe(array[outside][0])}")
    return array


def as_source(source: SourceLike) -> UniformSource:
    if isinstance(source, np.random.BitGenerator):
        return np.random.Generator(source)
    if isinstance(source, random.Random) or not callable(getattr(source, "random", None)):
        raise ValueError(
            "a uniform source needs a method random(size), as numpy.random.default_rng(seed) "
            f"and LCG have; got {source!r:.60}"
        )
    return source


def uniforms(source: UniformSource, size: int) -> Floats:
    """The next uniforms, in an array that the caller may overwrite."""
    if type(source) in (np.random.Generator, LCG, LcgGenerator):
        return source.random(size)
    # Compiled loops index tables by these values, so an unknown source is checked.
    values = _checked("the source's uniforms", source.random(size))
    if values.shape != (size,):
        raise ValueError(f"the source was asked for {size} uniforms and gave shape {values.shape}")
    return values


def off_zero(u: Floats) -> Floats:
    """Raise 0 to one step, in place, so that logarithms and quantiles are finite."""
    return np.maximum(u, STEP, out=u)


def inside(u: Floats) -> Floats:
    """Keep computed probabilities one step away from both 0 and 1."""
    return np.clip(u, STEP, 1 - STEP)
