"""Any object with a `cdf` as a law: what it declares is trusted, and the rest is guessed."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.errors import DrawcheckError
from ..core.watch import paced
from .cells.axis import CdfTable
from .cells.edges import outline
from .law import SUBTRACTION_ERROR, Curve, LatticeLaw, Law, on_integers, support_of

# A CDF that is computed in float32 may be off by this much.
_SINGLE_ERROR = 2e-6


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


def _density(thing: Any, name: str) -> Curve | None:
    plain, log = _first_method(thing, name), _first_method(thing, f"log{name}")
    return plain or (None if log is None else lambda x: np.exp(log(x)))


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


def _bulk(table: CdfTable) -> NDArray[Any]:
    return table.points[np.searchsorted(table.below[:-1], np.linspace(0.001, 0.999, 17))]


def _steps_at_integers(law: Law, table: CdfTable) -> bool:
    """Whether the CDF is flat from each integer up to the next, in the bulk and in the tails."""
    if np.abs(_bulk(table)).max() > 2**40:
        return False
    live = (np.minimum(table.below, table.above) > 1e-13) & (np.abs(table.points) <= 2**40)
    whole = np.unique(np.floor(np.append(_bulk(table), table.points[live])))
    whole = np.concatenate([whole - 1, whole])
    return not (law.mass(whole, whole + 1 - 2**-10) != 0).any()


def _has_integer_masses(pmf: Curve, law: Law, table: CdfTable) -> bool:
    """Whether a `pmf` gives the CDF's steps from integer to integer, whatever lies between."""
    whole = np.unique(np.ceil(_bulk(table)))
    if np.abs(whole).max() > 2**53:
        return False
    steps = law.evaluate(whole)[0] - np.maximum(law.evaluate(whole - 1)[0], 0)
    masses = pmf(whole.astype(np.int64))
    return bool(masses.any() and np.allclose(masses, steps, rtol=1e-3, atol=1e-12))


def _on_lattice(law: Law, pmf: Curve | None, otherwise: Law | None = None) -> LatticeLaw:
    fields = vars(law) | on_integers(law.low, law.high)
    fields |= {"cdf": lambda k: law.cdf(k + 0.0), "sf": lambda k: law.sf(k + 0.0)}
    fields |= {"density": pmf, "otherwise": otherwise}
    return LatticeLaw(**fields)


def from_object(thing: Any, name: str) -> Law:
    cdf, sf = _vectorised(thing.cdf), _first_method(thing, "sf", "ccdf")
    quantile, pmf = _first_method(thing, "ppf", "icdf", "inv_cdf"), _density(thing, "pmf")
    low, high = support_of(getattr(thing, "support", None), name)
    error = _own_error(thing, min(max(0.5, low), high))
    law = Law(
        name=name,
        cdf=cdf,
        sf=sf or (lambda x: 1 - cdf(x)),
        low=low,
        high=high,
        quartiles=None if quantile is None else partial(quantile, np.array([0.25, 0.5, 0.75])),
        cdf_error=error,
        sf_error=error,
        density=_density(thing, "pdf"),
        origin=thing,
    )
    # SciPy's newer classes say what they are.
    kinds = {kind.__name__ for kind in type(thing).__mro__ if kind.__module__.startswith("scipy.")}
    if "DiscreteDistribution" in kinds:
        return _on_lattice(law, pmf)
    if kinds & {"ContinuousDistribution", "Mixture"}:
        return replace(law, smooth=True)
    table = outline(law)
    if _steps_at_integers(law, table):
        return _on_lattice(law, pmf, otherwise=law)
    if pmf is not None and law.density is None and _has_integer_masses(pmf, law, table):
        return _on_lattice(law, pmf)
    return law
