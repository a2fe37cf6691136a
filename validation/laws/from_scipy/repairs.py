"""Where a SciPy CDF is too slow or too rough to judge draws by, and what stands in for it."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

from ...core.arrays import Floats
from ...core.nulls import deviance
from ..law import SUBTRACTION_ERROR, Family
from .masses import from_masses, has_a_slow_cdf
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


def _gamma_density(shape: Any, x: Any) -> Floats:
    """In the saddle-point form for large shapes, where the plain one cancels all its digits."""
    a = np.asarray(shape, float)
    plain = special.xlogy(a - 1, x) - x - special.gammaln(a)
    saddle = np.log(a / (2 * math.pi)) / 2 - deviance(a, x) - 1 / (12 * a) - np.log(x)
    return np.asarray(np.exp(np.where((a < _LARGE_SHAPE) | (x == 0), plain, saddle)))


def _power_of_gamma(shape: float, power: float, loc: float, scale: float) -> dict[str, Any]:
    """The law of X, where ((X − loc)/scale)**power follows the gamma law."""

    def tail(x: Floats, upper: bool) -> Floats:
        z = (x - loc) / scale
        # The power can underflow where a small shape still has probability below it.
        lower = np.exp(shape * power * np.log(z) - special.gammaln(shape + 1))
        tiny = 1 - lower if upper else lower
        return np.where(z**power < 1e-300, tiny, gamma_tail(shape, z**power, upper))

    def density(x: Floats) -> Floats:
        y = ((x - loc) / scale) ** power
        return np.asarray(_gamma_density(shape, y) * abs(power) * y / (x - loc))

    curves = {"cdf": lambda x: tail(x, power < 0), "sf": lambda x: tail(x, power > 0)}
    return curves | ({"density": density} if shape >= _LARGE_SHAPE else {})


def _poisson(mu: float, loc: float) -> dict[str, Any]:
    return {
        "cdf": lambda k: gamma_tail(k + 1.0, mu, upper=True),
        "sf": lambda k: gamma_tail(k + 1.0, mu, upper=False),
        "density": lambda k: _gamma_density(k + 1.0, mu) * (k >= 0),
    }


def _zipf(a: float, loc: float) -> dict[str, Any]:
    def sf(k: NDArray[Any]) -> Any:
        return special.zeta(a, k + 1.0) / special.zeta(a)

    return {"cdf": lambda k: 1 - sf(k), "sf": sf, "sf_error": 0.0}


def _mielke(k: float, s: float, loc: float, scale: float) -> dict[str, Any]:
    """Burr's law by another name. In this form SciPy divides one overflow by another."""
    burr = stats.burr(s, k / s, loc, scale)
    return {"cdf": burr.cdf, "sf": burr.sf, "density": burr.pdf}


def _one_turn(kappa: float, loc: float, scale: float) -> dict[str, Any]:
    """SciPy's von Mises CDF runs on round the circle, without end."""
    return {"low": loc - math.pi * scale, "high": loc + math.pi * scale}


_REPAIRS: dict[str, Callable[..., dict[str, Any]]] = {
    "chi": lambda df, loc, scale: _power_of_gamma(df / 2, 2, loc, math.sqrt(2) * scale),
    "chi2": lambda df, loc, scale: _power_of_gamma(df / 2, 1, loc, 2 * scale),
    "erlang": lambda a, loc, scale: _power_of_gamma(a, 1, loc, scale),
    "gamma": lambda a, loc, scale: _power_of_gamma(a, 1, loc, scale),
    "gengamma": lambda a, c, loc, scale: _power_of_gamma(a, c, loc, scale),
    "invgamma": lambda a, loc, scale: _power_of_gamma(a, -1, loc, scale),
    "mielke": _mielke,
    "nakagami": lambda nu, loc, scale: _power_of_gamma(nu, 2, loc, scale / math.sqrt(nu)),
    "poisson": _poisson,
    "vonmises": _one_turn,
    "zipf": _zipf,
}


def inherits(distribution: Any, method: str) -> bool:
    """`_cdf` and its like are what SciPy documents for subclasses to override."""
    generic = (getattr(kind, method, None) for kind in (stats.rv_continuous, stats.rv_discrete))
    return getattr(type(distribution), method, None) in generic


def own_name(distribution: Any) -> str | None:
    """The name of one of SciPy's own distributions. A user's may bear any name."""
    name: str = distribution.name
    return name if type(distribution) is type(getattr(stats, name, None)) else None


def has_only_a_density(distribution: Any) -> bool:
    """Whether a user's class leaves its CDF to SciPy's quadrature, which misses modes."""
    given = [not inherits(distribution, method) for method in ("cdf", "_cdf", "_pdf")]
    return own_name(distribution) is None and given == [False, False, True]


def repairs(family: Family, fields: dict[str, Any]) -> dict[str, Any]:
    """The fields of a SciPy law that have to change."""
    distribution, name = family.distribution, own_name(family.distribution)
    changes: dict[str, Any] = {}
    if inherits(distribution, "_sf"):
        changes["sf_error"] = SUBTRACTION_ERROR
    if inherits(distribution, "_pmf" if "offset" in fields else "_pdf"):
        # SciPy would take differences of the very CDF that is to be confirmed.
        changes["density"] = None
    if name in _ROUGH:
        changes["cdf_error"] = changes["sf_error"] = _ROUGH[name]
    if name == "levy_stable":
        return changes | stable_curves(distribution, **family.parameters)
    if name in _REPAIRS:
        return changes | _REPAIRS[name](**family.parameters)
    if not (inherits(distribution, "_cdf") or has_a_slow_cdf(name, family)):
        return changes
    if isinstance(distribution, stats.rv_continuous):
        return changes | {"cdf_error": _QUADRATURE_ERROR, "sf_error": _QUADRATURE_ERROR}
    # The sum is of the mass function itself, which leaves no second route.
    return from_masses(name, family, fields) | {"density": None}
