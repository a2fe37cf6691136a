"""Targets that are named by an expression: our own methods, NumPy's and SciPy's."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ...generators.lcg import NAMED_LCGS
from ...generators.misprints import MISPRINTS
from ...generators.registry import BUILTINS
from ..core.errors import DrawcheckError, nearest
from ..core.expressions import Call
from ..laws.parse import scipy_law
from ..samplers.numpy_methods import numpy_sampler
from ..samplers.uniforms import BIT_GENERATORS, named_lcg, resolve_source
from .producers import Live, Stored, from_object, uniform_source

T = TypeVar("T")

METHODS = BUILTINS | MISPRINTS
NAMES = [*METHODS, *NAMED_LCGS, *BIT_GENERATORS, "lcg"]


def build_argument(call: Call) -> object:
    """A call inside a target's arguments: a built-in method, or else a SciPy law."""
    return construct(METHODS[call.name], call) if call.name in METHODS else scipy_law(call)


def construct(maker: Callable[..., T], call: Call) -> T:
    """Build a built-in from its parsed expression."""
    args, kwargs = call.resolved(build_argument)
    try:
        inspect.signature(maker).bind(*args, **kwargs)
    except TypeError as error:
        raise DrawcheckError(f"{error}; the form is {form_of(call.name, maker)}") from None
    try:
        return maker(*args, **kwargs)
    except (TypeError, ValueError) as error:
        raise DrawcheckError(f"{call.name}: {error}") from None


def form_of(name: str, maker: Callable[..., object]) -> str:
    """How a built-in is written, as in `poisson_mode(lam=1.0)`."""
    parameters = inspect.signature(maker).parameters.values()
    words = (p.name if p.default is p.empty else f"{p.name}={p.default!r}" for p in parameters)
    return f"{name}({', '.join(words)})"


def built_in(call: Call, name: str) -> Live | Stored:
    library, _, member = call.name.partition(".")
    if library == "numpy":
        offered = [key for key in dir(np.random.Generator) if not key.startswith("_")]
        if member not in offered:
            raise DrawcheckError(f"NumPy has no sampler {member!r}.{nearest(member, offered)}")
        return Live(numpy_sampler(member, call, name), built_in=True)
    if library == "scipy":
        return from_object(scipy_law(call), name)
    if (lower := call.name.lower()) in METHODS:
        return from_object(construct(METHODS[lower], replace(call, name=lower)), name)
    if lower in BIT_GENERATORS:
        return uniform_source(resolve_source(name), name)
    generator = named_lcg(call)
    if generator is None:
        raise DrawcheckError(
            f"{call.name!r} is neither a file nor a built-in.{nearest(call.name, NAMES)} "
            "`drawcheck list` shows the built-ins, and a function is named as file.py:name."
        )
    return from_object(generator, name)
