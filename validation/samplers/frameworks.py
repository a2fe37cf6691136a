"""Whether a piece of the user's code has to do with JAX or PyTorch."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from types import FunctionType, ModuleType
from typing import Any

from . import jax, torch

_ADAPTERS = {"jax": jax, "torch": torch}


def framework_of(thing: object) -> str | None:
    """The framework that a module, a function, a class or an object is part of."""
    if isinstance(thing, ModuleType):
        home = vars(thing).get("__name__")
    else:
        named = isinstance(thing, type | FunctionType | type(len))
        home = (thing if named else type(thing)).__module__
    root = str(home).partition(".")[0].replace("jaxlib", "jax")
    if root in ("distrax", "numpyro") or ".substrates.jax." in str(home):
        # The last is TensorFlow Probability's copy of itself for JAX.
        return "jax"
    return root if root in _ADAPTERS else None


def _referents(thing: Any) -> Iterator[object]:
    """The objects that the code of a callable or a module can refer to."""
    if isinstance(thing, partial):
        yield from (thing.func, *thing.args, *thing.keywords.values())
    elif isinstance(thing, ModuleType):
        yield from list(vars(thing).values())
    elif isinstance(thing, FunctionType):
        yield from list(thing.__globals__.values())
        for cell in thing.__closure__ or ():
            with suppress(ValueError):
                yield cell.cell_contents
    elif type(thing) is type(_ADAPTERS.get) or hasattr(type(thing), "__func__"):
        yield from (thing.__self__, getattr(thing, "__func__", None))
    elif callable(thing) and not isinstance(thing, type):
        yield from (type(thing).__call__, *type(thing).__mro__)


def frameworks_near(function: object) -> set[str]:
    """The frameworks that a function can refer to, directly or through one other object."""
    if not _ADAPTERS.keys() & sys.modules.keys():
        return set()
    while isinstance(function, partial):
        function = function.func
    seen, latest = {id(function): function}, [function]
    for _ in range(2):
        reached = {id(near): near for thing in latest for near in _referents(thing)}
        latest = [thing for key, thing in reached.items() if key not in seen]
        seen |= reached
    return {name for thing in seen.values() if (name := framework_of(thing))}


def native_argument(value: object, function: object) -> object:
    """An argument from a target's text, as the function takes it: frameworks refuse lists."""
    name = framework_of(function)
    return _ADAPTERS[name].argument(value) if name and isinstance(value, list) else value
