"""The methods of NumPy's generator, named as targets."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..core.expressions import Call
from .callables import Sampler


def _draws(method: str, args: Any, kwargs: Any, rng: Any, size: int) -> Any:
    return getattr(rng, method)(*args, **kwargs, size=size)


def _draw(method: str, args: Any, kwargs: Any, rng: Any) -> Any:
    if method == "shuffle":
        items = np.array(*args)
        rng.shuffle(items, **kwargs)
        return items
    return getattr(rng, method)(*args, **kwargs)


def numpy_sampler(method: str, call: Call, name: str) -> Sampler:
    """A method that takes no size, or was given one, is called once for each draw."""
    given = (method, call.args, call.kwargs)
    try:
        _draws(*given, np.random.default_rng(0), 0)
    except TypeError:
        return Sampler.of(partial(_draw, *given), name)
    except Exception:  # The first real call reports it.
        pass
    return replace(Sampler.of(partial(_draws, *given), name), takes_tuple=True)
