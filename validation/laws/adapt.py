"""From whatever the user calls a law to a `Law`."""

import inspect
import warnings
from typing import Any

import numpy as np
from scipy import stats

from ..core.errors import DrawcheckError
from ..core.usercode import blamed_on
from .from_scipy.named import from_scipy, parameter_names, signature
from .law import Law
from .objects import from_object

__all__ = ["as_law", "law_name", "parameter_names", "signature"]

_GENERIC = (stats.rv_continuous, stats.rv_discrete)


def _literal(value: Any) -> str:
    return repr(np.asarray(value).tolist())


def law_name(thing: Any) -> str:
    """A short name; for a frozen SciPy law, the expression that gives it."""
    if isinstance(thing, type):
        return thing.__name__
    if isinstance(getattr(thing, "dist", None), _GENERIC):
        if hasattr(thing.dist, "xk"):
            return law_name(thing.dist)
        parts = [*map(_literal, thing.args), *(f"{k}={_literal(v)}" for k, v in thing.kwds.items())]
        return f"{thing.dist.name}({', '.join(parts)})"
    if isinstance(thing, stats.rv_discrete) and hasattr(thing, "xk"):
        if len(thing.xk) > 20:
            return f"a table of {len(thing.xk):,} values"
        return f"table({_literal(thing.pk)}, values={_literal(thing.xk)})"
    if isinstance(thing, _GENERIC):
        return f"{thing.name}()"
    text = " ".join(str(thing).split())
    return type(thing).__name__ if text.startswith("<") or len(text) > 200 else text


def as_law(thing: Any) -> Law:
    """Adapt a SciPy law, old style or new, or any object with a `cdf`."""
    if isinstance(thing, Law):
        return thing
    if isinstance(thing, _GENERIC):
        if thing.numargs:
            raise DrawcheckError(f"the law needs its parameters: {signature(thing)}")
        thing = thing()
    if not callable(getattr(thing, "cdf", None)) or isinstance(thing, type):
        bare = ". For a bare function, give Density(logpdf), with the logarithm of the density"
        raise DrawcheckError(
            "a law is an expression such as 'gamma(2.5)', a SciPy distribution, a dict of "
            f"weights, or an object with a cdf, pdf or pmf method; got {thing!r:.80}"
            + bare
            * inspect.isfunction(thing)
        )
    name = law_name(thing)
    with blamed_on(f"the law {name}"), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        if isinstance(getattr(thing, "dist", None), _GENERIC):
            return from_scipy(thing, name)
        return from_object(thing, name)
