"""The methods of NumPy's generator, named as targets."""

from functools import partial

import numpy as np

from ..core.expressions import Call
from .callables import Sampler


def _draws(method: str, call: Call, rng: np.random.Generator, size: int) -> object:
    return getattr(rng, method)(*call.args, **call.kwargs, size=size)


def _draw(method: str, call: Call, rng: np.random.Generator) -> object:
    if method == "shuffle":
        rng.shuffle(items := np.array(*call.args), **call.kwargs)
        return items
    return getattr(rng, method)(*call.args, **call.kwargs)


def numpy_sampler(method: str, call: Call, name: str) -> Sampler:
    """A method that takes no size, or was given one, is called once for each draw."""
    try:
        _draws(method, call, np.random.default_rng(0), 0)
    except TypeError:
        return Sampler(name, partial(_draw, method, call), ("rng",), {})
    except Exception:  # The first real call reports it.
        pass
    return Sampler(name, partial(_draws, method, call), ("rng", "size"), {}, takes_tuple=True)
