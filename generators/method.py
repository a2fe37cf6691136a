"""The base classes of variate methods.

A *delivery* is the unit in which work is counted: one draw, or one pair if a method makes pairs.
"""

import inspect
import re
from abc import ABC, abstractmethod
from functools import cached_property
from types import ModuleType
from typing import Any, ClassVar

import numpy as np
from numpy.typing import DTypeLike

from ._arguments import describe, whole
from ._types import Draws, Floats
from .meter import Meter
from .sources import BLOCK, SourceLike, UniformSource, as_source, off_zero, uniforms
from .theory import CountLaw, Theory


class Method(ABC):
    """An algorithm that turns uniforms into draws from a law.

    A subclass keeps each constructor argument in an attribute of the same name, from which the
    repr is made. Nothing changes between calls: all state lives in the source.
    """

    name: ClassVar[str]
    summary: ClassVar[str]
    cost: ClassVar[str]

    def __init_subclass__(cls) -> None:
        """A class with a summary is named after itself: `PoissonMode` is "poisson_mode"."""
        if "summary" in vars(cls) and "name" not in vars(cls):
            cls.name = re.sub(r"\B(?=[A-Z])", "_", cls.__name__).lower()

    def __call__(self, source: SourceLike, size: int, meter: Meter | None = None) -> Draws:
        """Return exactly `size` draws, and report the work to `meter` if there is one."""
        return self._draw(as_source(source), whole("size", size), meter)

    @cached_property
    def law(self) -> Any:
        """The law of the draws, or None. It is made on first use, as SciPy is slow to import."""
        return self._law()

    @cached_property
    def theory(self) -> Theory:
        """The exact cost of a delivery."""
        return self._theory()

    @abstractmethod
    def _draw(self, source: UniformSource, size: int, meter: Meter | None) -> Draws: ...

    def _law(self) -> object:
        return None

    def _theory(self) -> Theory:
        return Theory()

    def __repr__(self) -> str:
        words: list[str] = []
        for position, name in enumerate(inspect.signature(type(self)).parameters):
            value = getattr(self, name)
            if value is not None:
                words.append(("" if position == len(words) else f"{name}=") + describe(value))
        return f"{self.name}({', '.join(words)})"


class FixedCost(Method):
    """A method that turns each row of consecutive uniforms into one delivery."""

    # Uniforms a delivery, and the shape and type of a delivery.
    _width = 1
    _shape: tuple[int, ...] = ()
    _dtype: DTypeLike = np.float64

    @abstractmethod
    def _deliver(self, u: Floats, meter: Meter | None) -> Draws:
        """One delivery for each row of `u`, which may be overwritten."""

    def _draw(self, source: UniformSource, size: int, meter: Meter | None) -> Draws:
        out = np.empty((size, *self._shape), self._dtype)
        rows = max(1, BLOCK // self._width)
        for start in range(0, size, rows):
            block = out[start : start + rows]
            u = uniforms(source, len(block) * self._width).reshape(len(block), -1)
            if meter is not None:
                meter.add(uniforms=np.full(len(u), u.shape[1]))
            block[...] = self._deliver(u, meter)
        return out

    def _theory(self) -> Theory:
        return Theory(uniforms=CountLaw.constant(self._width))


class Transform(FixedCost):
    """A method whose draw is a function of one uniform, so that others can build on it."""

    cost = "one uniform"

    @abstractmethod
    def _transform(self, u: Floats) -> Draws:
        """The draws for a flat array of uniforms strictly inside (0, 1), left unchanged."""

    def _deliver(self, u: Floats, meter: Meter | None) -> Draws:
        return self._transform(off_zero(u.ravel()))


def methods_in(*modules: ModuleType) -> dict[str, type[Method]]:
    """The methods that these modules define and give a summary, by name, in the order written."""
    return {
        each.name: each
        for module in modules
        for each in vars(module).values()
        if isinstance(each, type) and issubclass(each, Method)
        if each.__module__ == module.__name__ and hasattr(each, "summary")
    }
