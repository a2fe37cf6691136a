"""Any object with a `cdf` as a law: what it declares is trusted, and the rest is guessed."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ..core.arrays import Curve, Draws, Floats
from ..core.errors import DrawcheckError
from ..core.watch import paced
from .cells.axis import CdfTable
from .cells.edges import outline
from .law import SUBTRACTION_ERROR, LatticeLaw, Law, on_integers, support_of
from .protocols import ScalarLaw

# A CDF that is computed in float32 may be off by this much.
_SINGLE_ERROR = 2e-6
# Whether a law lives on the integers is tested at these quantiles.
_BULK = np.linspace(0.001, 0.999, 17)
# The CDF is tried this far below an integer. Up to _LARGEST, that is at least four floats away.
_SHORT_OF, _LARGEST = 2**-10, 2**40
# A thinner tail than this is lost in the rounding of a CDF.
_THINNEST_TAIL = 1e-13


def _vectorised(function: Callable[..., Floats | float]) -> Curve:
    """Call a CDF on an array, or point by point if it only takes single numbers."""

    def one(point: float) -> float:
        try:
            return float(function(point))
        except OverflowError:
            return math.nan

    def curve(points: Draws) -> Floats:
        try:
            values = np.asarray(function(points), float)
            if values.shape == points.shape:
                return values
        except (TypeError, ValueError):
            pass
        return np.array([one(point) for point in paced(points.tolist())])

    return curve


def _first_method(thing: object, *names: str) -> Curve | None:
    methods = (getattr(thing, name, None) for name in names)
    return next((_vectorised(method) for method in methods if callable(method)), None)


def _density(thing: object, name: str) -> Curve | None:
    plain, log = _first_method(thing, name), _first_method(thing, f"log{name}")
    return plain or (None if log is None else lambda x: np.exp(log(x)))


def _own_error(thing: ScalarLaw, point: float) -> float:
    """How far an object's CDF may be off: by what it says, or by the rounding of its floats."""
    said = getattr(thing, "cdf_error", None)
    if isinstance(said, float):
        # A CDF that may be off by 1% would let gross defects pass.
        if not 0 <= said < 0.01:
            raise DrawcheckError(f"the cdf_error of a law must be from 0 up to 0.01; it is {said}")
        return max(said, SUBTRACTION_ERROR)
    with suppress(Exception):
        if np.asarray(thing.cdf(np.array([point]))).dtype == np.float32:
            return _SINGLE_ERROR
    # Nothing is known of how it was computed: either tail may be one minus the other.
    return SUBTRACTION_ERROR


def _steps_at_integers(law: Law, table: CdfTable) -> bool:
    """Whether the CDF is flat from each integer up to the next, in the bulk and in the tails."""
    bulk = table.quantiles(_BULK)
    if np.abs(bulk).max() > _LARGEST:
        return False
    telling = (table.tails > _THINNEST_TAIL) & (np.abs(table.points) <= _LARGEST)
    whole = np.unique(np.floor(np.append(bulk, table.points[telling])))
    whole = np.concatenate([whole - 1, whole])
    return not (law.mass(whole, whole + 1 - _SHORT_OF) != 0).any()


def _has_integer_masses(pmf: Curve, law: Law, table: CdfTable) -> bool:
    """Whether a `pmf` gives the CDF's steps from integer to integer, whatever lies between."""
    whole = np.unique(np.ceil(table.quantiles(_BULK)))
    if np.abs(whole).max() > 2**53:
        return False
    steps = law.evaluate(whole)[0] - np.maximum(law.evaluate(whole - 1)[0], 0)
    masses = pmf(whole.astype(np.int64))
    # The tolerances are loose: this only tells a mass function from an unrelated one.
    return bool(masses.any() and np.allclose(masses, steps, rtol=1e-3, atol=1e-12))


def _on_lattice(law: Law, pmf: Curve | None, fallback: Law | None = None) -> LatticeLaw:
    low, high = on_integers(law.low, law.high)
    lattice = replace(LatticeLaw(**vars(law)), low=low, high=high, density=pmf, fallback=fallback)
    return replace(lattice, cdf=lambda k: law.cdf(k + 0.0), sf=lambda k: law.sf(k + 0.0))


def from_object(thing: ScalarLaw, name: str) -> Law:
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
        return _on_lattice(law, pmf, fallback=law)
    if pmf is not None and law.density is None and _has_integer_masses(pmf, law, table):
        return _on_lattice(law, pmf)
    return law
