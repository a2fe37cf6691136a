"""Where a SciPy CDF is too slow or too rough to judge draws by, and what stands in for it."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

from ..core.nulls import Floats, deviance
from .law import SUBTRACTION_ERROR, Curve, Family
from .stable import stable_curves

# CDFs that come from quadrature or an approximation, with the absolute error that is allowed.
_QUADRATURE_ERROR = 1e-7
_ROUGH = {
    "genhyperbolic": _QUADRATURE_ERROR,
    "geninvgauss": _QUADRATURE_ERROR,
    "kstwo": 1e-5,
    "levy_stable": 1e-5,
    "studentized_range": _QUADRATURE_ERROR,
    "vonmises": 1e-5,
    "vonmises_line": 1e-5,
}
# From this shape on, SciPy's incomplete gamma function is wrong beyond 4.5 standard deviations.
_LARGE_SHAPE = 1e5
_LONGEST_SUM = 2**22


def gamma_tail(shape: Any, x: Any, upper: bool) -> Floats:
    """The regularised incomplete gamma function, with Temme's expansion for large shapes."""
    a, x = np.broadcast_arrays(np.asarray(shape, float), np.asarray(x, float))
    far = (a >= _LARGE_SHAPE) & (np.abs(x - a) > 3 * np.sqrt(a)) & (x > 0) & np.isfinite(x)
    tail = np.empty(a.shape)
    tail[~far] = (special.gammaincc if upper else special.gammainc)(a[~far], x[~far])
    a, x = a[far], x[far]
    z = np.sign(x - a) * np.sqrt(2 * deviance(a, x))
    correction = np.exp(-z * z / 2) / math.sqrt(2 * math.pi) * (np.sqrt(a) / (x - a) - 1 / z)
    tail[far] = special.ndtr(-z) + correction if upper else special.ndtr(z) - correction
    return tail


def _power_of_gamma(shape: float, power: float, loc: float, scale: float) -> dict[str, Any]:
    """The law of X, where ((X − loc)/scale)**power follows the gamma law."""
    return {
        "cdf": lambda x: gamma_tail(shape, ((x - loc) / scale) ** power, upper=power < 0),
        "sf": lambda x: gamma_tail(shape, ((x - loc) / scale) ** power, upper=power > 0),
    }


def _poisson(mu: float, loc: float) -> dict[str, Any]:
    return {
        "cdf": lambda k: gamma_tail(k - math.floor(loc) + 1.0, mu, upper=True),
        "sf": lambda k: gamma_tail(k - math.floor(loc) + 1.0, mu, upper=False),
    }


def _zipf(a: float, loc: float) -> dict[str, Any]:
    def sf(k: NDArray[Any]) -> Any:
        return special.zeta(a, k - math.floor(loc) + 1.0) / special.zeta(a)

    return {"cdf": lambda k: 1 - sf(k), "sf": sf, "sf_error": 0.0, "quartiles": None}


def _vonmises(kappa: float, loc: float, scale: float) -> dict[str, Any]:
    """SciPy's CDF runs on round the circle, while its draws and NumPy's lie in [−π, π]."""
    circle = stats.vonmises(kappa, loc, scale)

    def cdf(x: NDArray[Any]) -> Any:
        return circle.cdf(x) - circle.cdf(-math.pi)

    return {"cdf": cdf, "sf": lambda x: 1 - cdf(x), "low": -math.pi, "high": math.pi}


_REPAIRS: dict[str, Callable[..., dict[str, Any]]] = {
    "chi": lambda df, loc, scale: _power_of_gamma(df / 2, 2, loc, math.sqrt(2) * scale),
    "chi2": lambda df, loc, scale: _power_of_gamma(df / 2, 1, loc, 2 * scale),
    "erlang": lambda a, loc, scale: _power_of_gamma(a, 1, loc, scale),
    "gamma": lambda a, loc, scale: _power_of_gamma(a, 1, loc, scale),
    "gengamma": lambda a, c, loc, scale: _power_of_gamma(a, c, loc, scale),
    "invgamma": lambda a, loc, scale: _power_of_gamma(a, -1, loc, scale),
    "nakagami": lambda nu, loc, scale: _power_of_gamma(nu, 2, loc, scale / math.sqrt(nu)),
    "poisson": _poisson,
    "vonmises": _vonmises,
    "zipf": _zipf,
}


def summed(pmf: Curve, low: int, high: int) -> dict[str, Any]:
    """A CDF from one running sum of the mass function. SciPy would sum afresh for each point.

    Past the longest sum it is NaN, and all that lies beyond becomes a single cell.
    """
    masses, size = np.empty(0), 1024
    while masses.size < min(high - low + 1, _LONGEST_SUM) and not masses.sum() > 1 - 1e-14:
        stop = min(low + size, high + 1)
        masses = np.append(masses, pmf(np.arange(low + masses.size, stop)))
        size *= 4
    below = np.append(np.cumsum(masses), np.nan)

    def cdf(k: NDArray[Any]) -> Any:
        return below[np.minimum(k - low, masses.size)]

    return {"cdf": cdf, "sf": lambda k: 1 - cdf(k), "sf_error": 1e-10, "quartiles": None}


def _inherits(distribution: Any, method: str) -> bool:
    generic = (getattr(stats.rv_continuous, method), getattr(stats.rv_discrete, method))
    return getattr(type(distribution), method) in generic


def repairs(family: Family, fields: dict[str, Any]) -> dict[str, Any]:
    """The fields of a SciPy law that have to change."""
    distribution = family.distribution
    name = distribution.name
    name = name if type(distribution) is type(getattr(stats, name, None)) else None
    changes: dict[str, Any] = {}
    if _inherits(distribution, "_sf"):
        changes["sf_error"] = SUBTRACTION_ERROR
    if name in _ROUGH:
        changes["cdf_error"] = changes["sf_error"] = _ROUGH[name]
    if name == "levy_stable":
        return changes | stable_curves(distribution, **family.parameters)
    if name in _REPAIRS:
        return changes | _REPAIRS[name](**family.parameters)
    if not _inherits(distribution, "_cdf"):
        return changes
    if isinstance(distribution, stats.rv_continuous):
        return changes | {"cdf_error": _QUADRATURE_ERROR, "sf_error": _QUADRATURE_ERROR}
    frozen = distribution(**family.parameters)
    return summed(lambda k: frozen.pmf(k + fields["offset"]), fields["low"], fields["high"])
