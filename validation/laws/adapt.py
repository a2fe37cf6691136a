"""From whatever the user calls a law to a `Law`."""

import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from ..core.errors import DrawcheckError
from ..core.usercode import blamed_on
from ..core.watch import paced
from .edges import bulk_points
from .law import (
    INT64_MAX,
    INT64_MIN,
    SUBTRACTION_ERROR,
    Curve,
    Family,
    LatticeLaw,
    Law,
    integer_range,
    table_law,
)
from .repairs import repairs

# A CDF that is computed in float32 may be off by this much.
_SINGLE_ERROR = 2e-6
_GENERIC = (stats.rv_continuous, stats.rv_discrete)


def parameter_names(distribution: Any) -> list[str]:
    shapes = (distribution.shapes or "").replace(",", " ").split()
    return [*shapes, "loc", *(["scale"] if isinstance(distribution, stats.rv_continuous) else [])]


def signature(distribution: Any) -> str:
    defaults = {"loc": "loc=0", "scale": "scale=1"}
    names = [defaults.get(name, name) for name in parameter_names(distribution)]
    return f"{distribution.name}({', '.join(names)})"


def _literal(value: Any) -> str:
    return repr(np.asarray(value).tolist())


def law_name(thing: Any) -> str:
    """A short name; for a frozen SciPy law, the expression that gives it."""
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
        raise DrawcheckError(
            "a law is an expression such as 'gamma(2.5)', a SciPy distribution, a dict of "
            f"weights, or an object with a cdf, pdf or pmf method; got {thing!r:.80}"
        )
    name = law_name(thing)
    with blamed_on(f"the law {name}"), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        if isinstance(getattr(thing, "dist", None), _GENERIC):
            return _from_scipy(thing, name)
        return _from_object(thing, name)


def _support(thing: Any, name: str, hint: str = "") -> tuple[float, float]:
    support = getattr(thing, "support", None)
    if not callable(support):
        return -math.inf, math.inf
    low, high = support()
    if np.ndim(low) or np.ndim(high):
        raise DrawcheckError(f"{name} is an array of laws; check one law at a time")
    if not low <= high:
        raise DrawcheckError(f"impossible parameters in {name}{hint}")
    return float(low), float(high)


def _on_lattice(fields: dict[str, Any], offset: int | float) -> dict[str, Any]:
    """The same fields with the integers as their axis."""
    cdf, sf = fields["cdf"], fields["sf"]
    # Half a step keeps rounding in a fractional offset from landing on the value below.
    nudge = offset + 0.5 if offset else 0.0
    return fields | {
        "cdf": lambda k: cdf(k + nudge),
        "sf": lambda k: sf(k + nudge),
        "low": max(INT64_MIN, round(max(fields["low"], -1e19) - offset)),
        "high": min(INT64_MAX, round(min(fields["high"], 1e19) - offset)),
        "offset": offset,
    }


def _key(family: Family, name: str) -> Any:
    """What tells one of SciPy's named laws from all others. `levy_stable` has settings as well."""
    kind, values = type(family.distribution), tuple(family.parameters.values())
    named = kind is type(getattr(stats, family.distribution.name, None))
    if named and family.distribution.name != "levy_stable" and all(map(np.isscalar, values)):
        return kind, family.distribution.a, family.distribution.b, values, name
    return None


def _from_scipy(frozen: Any, name: str) -> Law:
    distribution = frozen.dist
    names = parameter_names(distribution)
    given = dict(zip(names, frozen.args, strict=False)) | frozen.kwds
    parameters = {key: given.get(key, {"loc": 0, "scale": 1}.get(key)) for key in names}
    family, loc = Family(distribution, parameters), parameters["loc"]
    if hasattr(distribution, "xk"):
        return table_law(name, distribution.xk + loc, distribution.pk.astype(float), frozen)
    if type(distribution) is type(stats.randint) and all(
        np.ndim(v) == 0 and float(v).is_integer() for v in parameters.values()
    ):
        low, stop = int(parameters["low"]) + int(loc), int(parameters["high"]) + int(loc)
        return integer_range(name, low, stop, key=_key(family, name), family=family, origin=frozen)
    hint = f". SciPy's form is {signature(distribution)}"
    if not all(np.isfinite(parameters[key]).all() for key in names if key in ("loc", "scale")):
        raise DrawcheckError(f"impossible parameters in {name}{hint}")
    lowest, highest = _support(frozen, name, hint)
    fields: dict[str, Any] = {
        "name": name,
        "cdf": frozen.cdf,
        "sf": frozen.sf,
        "low": lowest,
        "high": highest,
        "quartiles": lambda: frozen.ppf([0.25, 0.5, 0.75]),
        "key": _key(family, name),
        "family": family,
        "origin": frozen,
    }
    if isinstance(distribution, stats.rv_continuous):
        return Law(**fields | repairs(family, fields))
    # SciPy's discrete quantile functions can search for minutes; the cell search does without.
    fields = _on_lattice(fields | {"quartiles": None}, loc % 1 or 0)
    return LatticeLaw(**fields | repairs(family, fields))


def _vectorised(function: Callable[[Any], Any]) -> Curve:
    """Call a CDF on an array, or point by point if it only takes single numbers."""

    def one(point: float) -> float:
        try:
            return float(function(point))
        except OverflowError:
            return math.nan

    def curve(points: NDArray[Any]) -> Any:
        try:
            values = np.asarray(function(points), float)
            if values.shape == points.shape:
                return values
        except (TypeError, ValueError):
            pass
        return np.array([one(point) for point in paced(points.tolist())])

    return curve


def _first_method(thing: Any, *names: str) -> Curve | None:
    methods = (getattr(thing, name, None) for name in names)
    return next((_vectorised(method) for method in methods if callable(method)), None)


def _steps_at_integers(law: Law) -> bool:
    """Whether the CDF is flat from each integer up to the next, in the bulk of the law."""
    whole = np.unique(np.floor(bulk_points(law)))
    whole = np.concatenate([whole - 1, whole])
    if np.abs(whole).max() > 2**40:
        return False
    return bool(np.array_equal(law.evaluate(whole)[0], law.evaluate(whole + 1 - 2**-10)[0]))


def _has_integer_masses(thing: Any, law: Law) -> bool:
    """Whether a `pmf` gives the CDF's steps from integer to integer, whatever lies between."""
    pmf = _first_method(thing, "pmf")
    if pmf is None or hasattr(thing, "pdf"):
        return False
    whole = np.unique(np.ceil(bulk_points(law)))
    if np.abs(whole).max() > 2**53:
        return False
    steps = law.evaluate(whole)[0] - np.maximum(law.evaluate(whole - 1)[0], 0)
    return bool(np.allclose(pmf(whole.astype(np.int64)), steps, rtol=1e-3, atol=1e-12))


def _own_error(thing: Any, point: float) -> float:
    """How far an object's CDF may be off: by what it says, or by the rounding of its floats."""
    said = getattr(thing, "cdf_error", None)
    if isinstance(said, float):
        if not 0 <= said < 0.01:
            raise DrawcheckError(f"the cdf_error of a law must be from 0 up to 0.01; it is {said}")
        return max(said, SUBTRACTION_ERROR)
    with suppress(Exception):
        if np.asarray(thing.cdf(np.array([point]))).dtype == np.float32:
            return _SINGLE_ERROR
    # Nothing is known of how it was computed: either tail may be one minus the other.
    return SUBTRACTION_ERROR


def _from_object(thing: Any, name: str) -> Law:
    cdf, sf = _vectorised(thing.cdf), _first_method(thing, "sf", "ccdf")
    quantile = _first_method(thing, "ppf", "icdf", "inv_cdf")
    low, high = _support(thing, name)
    error = _own_error(thing, min(max(0.5, low), high))
    fields: dict[str, Any] = {
        "name": name,
        "cdf": cdf,
        "sf": sf or (lambda x: 1 - cdf(x)),
        "low": low,
        "high": high,
        "quartiles": None if quantile is None else partial(quantile, np.array([0.25, 0.5, 0.75])),
        "cdf_error": error,
        "sf_error": error,
        "origin": thing,
    }
    law = Law(**fields)
    kinds = {kind.__name__ for kind in type(thing).__mro__}
    if (
        "DiscreteDistribution" in kinds
        or _steps_at_integers(law)
        or _has_integer_masses(thing, law)
    ):
        return LatticeLaw(**_on_lattice(fields, 0))
    return law
