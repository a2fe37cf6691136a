"""SciPy's stable CDF, replaced where it stands still near the centre and gives out in the tails."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ...core.arrays import Curve, Floats
from ..law import Law

# Bergström's series takes over where each of its terms is about this much smaller than the last.
_RATIO = 0.01
# Six such terms leave a relative error of 1e-12.
_TERMS = np.arange(1, 7)
# Near α = 1, the tails begin this many scales from the centre.
_BODY = 10
# The characteristic function is integrated until its size is exp(−28), which is under 1e-12.
_DECAY = 28


def _upper_tail(ratio: Floats, alpha: float, skew: float) -> Floats:
    """P(Z > z), where `skew` is β·tan(πα/2) and `ratio` is √(1 + skew²)/z^α."""
    angles = _TERMS * (math.pi * alpha / 2 + math.atan(skew))
    weights = special.gamma(_TERMS * alpha) / special.factorial(_TERMS) * np.sin(angles)
    return np.asarray(np.maximum(-((-ratio[:, None]) ** _TERMS) @ weights / math.pi, 0))


def _exponent(t: NDArray[np.inexact], alpha: float, beta: float) -> NDArray[np.complex128]:
    """The logarithm of the characteristic function, in the form that is smooth through α = 1."""
    log = np.log(t)
    if alpha == 1:
        return np.asarray(-t - 2j / math.pi * beta * t * log)
    skew = -beta / math.tan(math.pi * (alpha - 1) / 2)
    return np.asarray(-(t**alpha) + 1j * skew * t * np.expm1((alpha - 1) * log))


def _by_inversion(alpha: float, beta: float) -> Curve:
    """The CDF by Gil-Pelaez's integral. In the tails its path is turned to the imaginary axis."""
    # Gauss–Legendre panels, which shrink towards the singularity at 0 and stop 3e-16 short of it.
    # The numbers of nodes, here and in the Gauss–Laguerre rule of the tails, trade time for digits.
    knots = np.append(0.5 / 3.0 ** np.arange(32, 0, -1), np.arange(0.5, _DECAY ** (1 / alpha), 0.5))
    nodes, weights = special.roots_sh_legendre(10)
    t = (knots[:-1, None] + np.diff(knots)[:, None] * nodes).ravel()
    terms = np.exp(_exponent(t, alpha, beta)) * np.outer(np.diff(knots), weights).ravel() / t
    v, shares = special.roots_genlaguerre(64, alpha - 1)

    def tail(z: Floats, side: int) -> Floats:
        turned = np.exp(_exponent(-1j * v / (side * z[:, None]), alpha, side * beta))
        return np.asarray(turned.imag @ (shares / v**alpha) / math.pi)

    def cdf(z: Floats) -> Floats:
        below, low, high = np.empty(z.size), z < -_BODY, z > _BODY
        below[low], below[high] = tail(z[low], -1), 1 - tail(z[high], 1)
        body = np.flatnonzero(~low & ~high)
        # Each point takes a row as long as `t`, so blocks bound the memory.
        for part in np.array_split(body, body.size // 256 + 1):
            below[part] = 0.5 - (np.exp(-1j * z[part, None] * t) @ terms).imag / math.pi
        return below

    return cdf


def stable(law: Law, alpha: float, beta: float, loc: float, scale: float) -> Law:
    if alpha == 2:
        return law
    distribution = law.origin.dist
    in_s0 = distribution.parameterization == "S0"
    if 0.8 <= alpha <= 1.25:
        # Here SciPy's CDF and density are both wrong, from a few dozen scales out. The clip
        # keeps the argument finite where dividing by the scale overflows.
        shift = 2 / math.pi * math.log(scale) if alpha == 1 else math.tan(math.pi * alpha / 2)
        standard, centre = _by_inversion(alpha, beta), loc + scale * beta * shift * (not in_s0)
        law = law.with_cdf(lambda x: standard(np.clip((x - centre) / scale, -1e300, 1e300)))
        return replace(law, density=None, quartiles=lambda: centre + scale * np.arange(-1, 2))
    frozen, skew = distribution(alpha, beta, loc, scale), beta * math.tan(math.pi * alpha / 2)
    centre = loc - scale * skew * in_s0
    # SciPy's CDF is constant up to this far from the centre. A parabola bridges that.
    radius = 1.001 * distribution.piecewise_x_tol_near_zeta * alpha ** (1 / alpha)
    before, at, after = frozen.cdf(centre + scale * radius * np.arange(-1, 2))

    def cdf(x: Floats) -> Floats:
        z = (x - centre) / scale
        t, ratio = z / radius, math.hypot(1, skew) / np.abs(z) ** alpha
        below = at + t * (after - before) / 2 + t * t * ((after + before) / 2 - at)
        body, far = (np.abs(t) >= 1) & (ratio > _RATIO), ratio <= _RATIO
        below[body] = frozen.cdf(x[body])
        below[far & (z < 0)] = _upper_tail(ratio[far & (z < 0)], alpha, -skew)
        below[far & (z > 0)] = 1 - _upper_tail(ratio[far & (z > 0)], alpha, skew)
        return np.asarray(below)

    return law.with_cdf(cdf)
