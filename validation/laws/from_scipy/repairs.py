"""Where a SciPy CDF is too slow or too rough to judge draws by, and what stands in for it."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special, stats

from ...core.arrays import Draws, Floats
from ...core.nulls import deviance
from ..law import SUBTRACTION_ERROR, Family, Law
from .circular import von_mises, wrapped
from .masses import has_a_slow_cdf, summed
from .stable import stable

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


def _gamma_tail(shape: Floats | float, at: Floats | float, upper: bool) -> Floats:
    """The regularised incomplete gamma function, with Temme's expansion for large shapes."""
    plain = special.gammaincc if upper else special.gammainc
    if np.max(shape) < _LARGE_SHAPE:
        return np.asarray(plain(shape, at, dtype=float))
    a, x = np.broadcast_arrays(np.asarray(shape, float), np.asarray(at, float))
    # Three standard deviations are short of where SciPy fails, and clear of x = a, where the two
    # terms of the correction cancel.
    far = (a >= _LARGE_SHAPE) & (np.abs(x - a) > 3 * np.sqrt(a)) & (x > 0) & np.isfinite(x)
    tail = np.empty(a.shape)
    tail[~far] = plain(a[~far], x[~far])
    a, x = a[far], x[far]
    z = np.sign(x - a) * np.sqrt(2 * deviance(a, x))
    correction = np.exp(-z * z / 2) / math.sqrt(2 * math.pi) * (np.sqrt(a) / (x - a) - 1 / z)
    tail[far] = special.ndtr(-z) + correction if upper else special.ndtr(z) - correction
    return tail


def _gamma_density(shape: Floats | float, x: Floats | float) -> Floats:
    """In the saddle-point form for large shapes, where the plain one cancels all its digits."""
    a = np.asarray(shape, float)
    plain = special.xlogy(a - 1, x) - x - special.gammaln(a)
    # 1/(12a) is the first term of Stirling's series. The next, 1/(360a³), is below 3e-18 here.
    saddle = np.log(a / (2 * math.pi)) / 2 - deviance(a, x) - 1 / (12 * a) - np.log(x)
    return np.asarray(np.exp(np.where((a < _LARGE_SHAPE) | (x == 0), plain, saddle)))


def _power_of_gamma(law: Law, shape: float, power: float, loc: float, scale: float) -> Law:
    """The law of X, where ((X − loc)/scale)**power follows the gamma law."""

    def tail(x: Floats, upper: bool) -> Floats:
        z = (x - loc) / scale
        tails = _gamma_tail(shape, z**power, upper)
        # The power can underflow where a small shape still has probability below it.
        if (tiny := z**power < 1e-300).any():
            lower = np.exp(shape * power * np.log(z[tiny]) - special.gammaln(shape + 1))
            tails[tiny] = 1 - lower if upper else lower
        return tails

    def density(x: Floats) -> Floats:
        y = ((x - loc) / scale) ** power
        return np.asarray(_gamma_density(shape, y) * abs(power) * y / (x - loc))

    law = replace(law, cdf=lambda x: tail(x, power < 0), sf=lambda x: tail(x, power > 0))
    return replace(law, density=density) if shape >= _LARGE_SHAPE else law


def _poisson(law: Law, mu: float, loc: float) -> Law:
    return replace(
        law,
        cdf=lambda k: _gamma_tail(k + 1.0, mu, upper=True),
        sf=lambda k: _gamma_tail(k + 1.0, mu, upper=False),
        density=lambda k: _gamma_density(k + 1.0, mu) * (k >= 0),
    )


def _zipf(law: Law, a: float, loc: float) -> Law:
    def sf(k: Draws) -> Floats:
        return np.asarray(special.zeta(a, k + 1.0) / special.zeta(a))

    return replace(law, cdf=lambda k: 1 - sf(k), sf=sf, sf_error=0.0)


def _mielke(law: Law, k: float, s: float, loc: float, scale: float) -> Law:
    """Burr's law by another name. In this form SciPy divides one overflow by another."""
    burr = stats.burr(s, k / s, loc, scale)
    return replace(law, cdf=burr.cdf, sf=burr.sf, density=burr.pdf)


# Each takes the law as SciPy gives it, and then its parameters in SciPy's order.
_REPAIRS: dict[str, Callable[..., Law]] = {
    "chi": lambda law, df, loc, scale: _power_of_gamma(law, df / 2, 2, loc, math.sqrt(2) * scale),
    "chi2": lambda law, df, loc, scale: _power_of_gamma(law, df / 2, 1, loc, 2 * scale),
    "erlang": lambda law, a, loc, scale: _power_of_gamma(law, a, 1, loc, scale),
    "gamma": lambda law, a, loc, scale: _power_of_gamma(law, a, 1, loc, scale),
    "gengamma": _power_of_gamma,
    "invgamma": lambda law, a, loc, scale: _power_of_gamma(law, a, -1, loc, scale),
    "levy_stable": stable,
    "mielke": _mielke,
    "nakagami": lambda law, nu, loc, scale: _power_of_gamma(law, nu, 2, loc, scale / math.sqrt(nu)),
    "poisson": _poisson,
    "vonmises": von_mises,
    "wrapcauchy": lambda law, *_: wrapped(law, 0.0, or_unwrapped=True),
    "zipf": _zipf,
}


def inherits(distribution: object, method: str) -> bool:
    """`_cdf` and its like are what SciPy documents for subclasses to override."""
    generic = (getattr(kind, method, None) for kind in (stats.rv_continuous, stats.rv_discrete))
    return getattr(type(distribution), method, None) in generic


def own_name(distribution: stats.rv_continuous | stats.rv_discrete) -> str | None:
    """The name of one of SciPy's own distributions. A user's may bear any name."""
    name: str = distribution.name
    return name if type(distribution) is type(getattr(stats, name, None)) else None


def has_only_a_density(distribution: stats.rv_continuous) -> bool:
    """Whether a user's class leaves its CDF to SciPy's quadrature, which misses modes."""
    given = [not inherits(distribution, method) for method in ("cdf", "_cdf", "_pdf")]
    return own_name(distribution) is None and given == [False, False, True]


def repaired(law: Law, family: Family) -> Law:
    """A law that has SciPy's own functions, with those replaced that cannot be trusted."""
    distribution, name = family.distribution, own_name(family.distribution)
    if inherits(distribution, "_sf"):
        law = replace(law, sf_error=SUBTRACTION_ERROR)
    if inherits(distribution, "_pmf" if law.discrete else "_pdf"):
        # SciPy would take differences of the very CDF that is to be confirmed.
        law = replace(law, density=None)
    if name in _ROUGH:
        law = law.with_error(_ROUGH[name])
    if name in _REPAIRS:
        return _REPAIRS[name](law, *family.parameters.values())
    if not (inherits(distribution, "_cdf") or has_a_slow_cdf(name, family)):
        return law
    return summed(law, name, family) if law.discrete else law.with_error(_QUADRATURE_ERROR)
