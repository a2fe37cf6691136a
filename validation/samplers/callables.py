"""Calling a Python sampler, whatever its shape, and checking what comes back."""

import inspect
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from numbers import Integral, Number
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...generators.meter import Meter
from ..core.errors import DrawcheckError
from ..core.usercode import blamed_on
from .protocols import SamplerLike, is_new_style, is_old_style

# A parameter with a default is filled in only if its name leaves no doubt.
_PLAIN_NAMES = {
    "rng": "rng",
    "generator": "rng",
    "random_state": "rng",
    "seed": "seed",
    "size": "size",
    "meter": "meter",
}
_LIKELY_NAMES = {
    **dict.fromkeys(("g", "gen", "prng", "r", "rand", "random", "rs", "source"), "rng"),
    **dict.fromkeys(("n", "count", "draws", "num", "n_samples", "nsamples", "shape"), "size"),
    **_PLAIN_NAMES,
}
_SHAPES = "f(rng, size), f(size), f(rng) or f()"


def _roles(function: Callable[..., Any], name: str) -> tuple[list[str], dict[str, str]]:
    """What to pass by position, and what to pass by keyword."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return [], {"size": "size"}
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    if not named and any(p.kind is p.VAR_POSITIONAL for p in parameters):
        return ["rng", "size"], {}
    required = [p for p in named if p.default is p.empty]
    roles = {p.name: _LIKELY_NAMES.get(p.name.lower().strip("_"), "") for p in required}
    if len(required) == 2 and not {"seed", "meter"} & set(roles.values()):
        first, second = roles.values()
        has_size = any(p.name == "size" for p in named if p not in required)
        if first != "size" and second != "rng" and not has_size:
            roles = dict(zip(roles, ("rng", "size"), strict=True))
    unknown = [key for key, role in roles.items() if not role]
    if unknown or len(set(roles.values())) < len(roles):
        example = f"{name.partition('(')[0]}({(unknown or list(roles))[-1]}=…)"
        raise DrawcheckError(
            f"cannot tell what to pass to {name} for ({', '.join(roles)}). A sampler is called as "
            f"{_SHAPES}; give any other argument by name, as in {example}"
        )
    given = function.keywords if isinstance(function, partial) else {}
    for parameter in (p for p in named if p not in required and p.name not in given):
        after_rng = parameter.name == "n" and list(roles.values()) == ["rng"]
        sizeless = all(p.name != "size" for p in named)
        role = "size" if after_rng and sizeless else _PLAIN_NAMES.get(parameter.name)
        taken = {"rng" if r == "seed" else r for r in roles.values()}
        free = ("rng" if role == "seed" else role) not in taken
        if role and free and parameter.kind is not parameter.POSITIONAL_ONLY:
            roles[parameter.name] = role
    by_position = [roles.pop(p.name) for p in required if p.kind is not p.KEYWORD_ONLY]
    return by_position, roles


def as_draws(values: Any, who: str) -> NDArray[Any]:
    """Real numbers as an array of int64, uint64 or a float type. `who` names their origin."""
    if isinstance(values, np.ma.MaskedArray):
        values = np.where(np.ma.getmaskarray(values), np.nan, values.data)
    try:
        array = np.asarray(values)
    except ValueError:
        raise DrawcheckError(f"{who} rows of unequal length, not an array of numbers") from None
    if array.dtype.kind == "O" and all(isinstance(item, Number) for item in array.flat):
        whole = all(isinstance(item, Integral) for item in array.flat)
        for kind in (np.int64, np.uint64, np.float64) if whole else (np.float64,):
            try:
                return array.astype(kind)
            except (OverflowError, TypeError):
                continue
    if array.dtype.kind not in "biuf":
        example = next((item for item in array.flat if not isinstance(item, Number)), None)
        example = array.flat[0] if array.dtype.kind != "O" and array.size else example
        example = example.item() if isinstance(example, np.generic) else example
        raise DrawcheckError(
            f"{who} {example!r:.40} (of type {type(example).__name__}), not real numbers"
        )
    if array.dtype.kind == "f":
        if isinstance(values, list) and values and all(type(item) is int for item in values):
            # NumPy makes floats of a list that has integers on both sides of 2**63.
            return np.array(values, np.uint64) if min(values) >= 0 else array
        return array.astype(f"f{min(array.itemsize, 8)}", copy=False)
    wide = array.dtype.kind == "u" and array.itemsize == 8
    return array.astype(np.uint64 if wide else np.int64, copy=False)


@dataclass(frozen=True)
class Sampler:
    """A user's callable behind one interface."""

    name: str
    function: Callable[..., Any]
    by_position: tuple[str, ...]
    by_keyword: dict[str, str]
    # The shape of one draw.
    shape: tuple[int, ...] = ()

    @staticmethod
    def of(thing: SamplerLike, name: str) -> "Sampler":
        """Adapt a callable, or a SciPy distribution of either style."""
        if is_old_style(thing):
            return Sampler(name, thing.rvs, (), {"size": "size", "random_state": "rng"})
        if is_new_style(thing):
            return Sampler(name, thing.sample, ("size",), {"rng": "rng"})
        if not callable(thing):
            raise DrawcheckError(f"{name} is a {type(thing).__name__}, which cannot be called")
        by_position, by_keyword = _roles(thing, name)
        return Sampler(name, thing, tuple(by_position), by_keyword)

    def takes(self, role: str) -> bool:
        return role in self.by_position or role in self.by_keyword.values()

    @property
    def size_name(self) -> str:
        """What the function calls the parameter that is given the size."""
        if "size" not in self.by_position:
            return next((key for key, role in self.by_keyword.items() if role == "size"), "size")
        parameters = list(inspect.signature(self.function).parameters.values())
        plain = [p.name for p in parameters if p.kind <= p.POSITIONAL_OR_KEYWORD]
        return (plain[self.by_position.index("size") :] or ["size"])[0]

    def bound(self, rng: Any, size: int, meter: Meter | None) -> Callable[[], Any]:
        """The call that gives `size` draws, or one draw if the sampler takes no size.

        For a sampler that takes a seed, `rng` is an iterator of seeds.
        """

        def call(source: Any) -> Callable[[], Any]:
            values = {"rng": source, "seed": source, "size": size, "meter": meter}
            keywords = {key: values[role] for key, role in self.by_keyword.items()}
            return partial(self.function, *(values[role] for role in self.by_position), **keywords)

        return (lambda: call(next(rng))()) if self.takes("seed") else call(rng)

    def draw(self, rng: Any, size: int, meter: Meter | None) -> NDArray[Any]:
        """Exactly `size` draws."""
        call = self.bound(rng, size, meter)
        with blamed_on(f"the sampler {self.name}"):
            values = call() if self.takes("size") else self._one_by_one(call, size)
            if isinstance(values, Iterator):
                values = list(islice(values, size))
            draws = as_draws(values, f"the sampler {self.name} returned")
        shape = (size, *self.shape)
        if draws.shape != shape and np.squeeze(draws).shape != tuple(k for k in shape if k != 1):
            got = {0: "a single value", 1: f"{draws.size:,} values"}.get(
                draws.ndim, f"an array of shape {draws.shape}"
            )
            wanted = f"shape {shape}" if self.shape else f"{size:,}"
            hint = ""
            if not draws.ndim and self.size_name != "size":
                hint = (
                    f". It was given that number as `{self.size_name}`; if that is a parameter of "
                    f"the law, set it by name, as in {self.name.partition('(')[0]}"
                    f"({self.size_name}=…)"
                )
            raise DrawcheckError(
                f"the sampler {self.name} returned {got} when asked for {wanted}{hint}"
            )
        return draws.reshape(shape)

    def _one_by_one(self, call: Callable[[], Any], size: int) -> Any:
        first = call()
        if isinstance(first, Iterator):
            return first
        if np.size(first) != math.prod(self.shape):
            raise DrawcheckError(
                f"the sampler {self.name} takes no size, so it must return one draw a call; it "
                f"returned {np.size(first):,} values. A sampler is called as {_SHAPES}"
            )
        return [first, *[call() for _ in range(size - 1)]]
