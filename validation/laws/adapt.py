"""From whatever the user calls a law to a `Law`."""

import inspect
from typing import Any

import numpy as np
from scipy import stats

from ..core.errors import DrawcheckError
from .from_scipy.named import CLASSIC, from_scipy, parameter_names, signature
from .law import Law, calling_law
from .objects import from_object

__all__ = ["as_law", "law_name", "parameter_names"]

# Longer tables and texts are described in a name, not written out.
_MOST_VALUES, _LONGEST_NAME = 20, 200


def _literal(value: object) -> str:
    return repr(np.asarray(value).tolist())


def law_name(thing: Any) -> str:
    """A short name; for a frozen SciPy law, the expression that gives it."""
    if isinstance(thing, type):
        return thing.__name__
    if isinstance(getattr(thing, "dist", None), CLASSIC):
        if hasattr(thing.dist, "xk"):
            return law_name(thing.dist)
        parts = [*map(_literal, thing.args), *(f"{k}={_literal(v)}" for k, v in thing.kwds.items())]
        return f"{thing.dist.name}({', '.join(parts)})"
    if isinstance(thing, stats.rv_discrete) and hasattr(thing, "xk"):
        if len(thing.xk) > _MOST_VALUES:
            return f"a table of {len(thing.xk):,} values"
        return f"table({_literal(thing.pk)}, values={_literal(thing.xk)})"
    if isinstance(thing, CLASSIC):
        return f"{thing.name}()"
    text = " ".join(str(thing).split())
    return type(thing).__name__ if text.startswith("<") or len(text) > _LONGEST_NAME else text


def as_law(thing: Any) -> Law:
    """Adapt a SciPy law, old style or new, or any object with a `cdf`."""
    if isinstance(thing, Law):
        return thing
    if isinstance(thing, CLASSIC):
        if thing.numargs:
            raise DrawcheckError(f"the law needs its parameters: {signature(thing)}")
        thing = thing()
    if not callable(getattr(thing, "cdf", None)) or isinstance(thing, type):
        hint = ". For a bare function, give Density(logpdf), with the logarithm of the density"
        hint *= inspect.isfunction(thing)
        raise DrawcheckError(
            "a law is an expression such as 'gamma(2.5)', a SciPy distribution, a dict of "
            f"weights, or an object with a cdf, pdf or pmf method; got {thing!r:.80}{hint}"
        )
    name = law_name(thing)
    with calling_law(name):
        if isinstance(getattr(thing, "dist", None), CLASSIC):
            return from_scipy(thing, name)
        return from_object(thing, name)
