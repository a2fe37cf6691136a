"""SciPy's stable CDF, mended where it stands still near the centre and gives out in the tails."""

import math
from typing import Any

import numpy as np
from scipy import special

from ..core.nulls import Floats

# Bergström's series takes over where each of its terms is about this much smaller than the last.
_RATIO = 0.01
_TERMS = np.arange(1, 7)


def _upper_tail(ratio: Floats, alpha: float, skew: float) -> Floats:
    """P(Z > z), where `skew` is β·tan(πα/2) and `ratio` is √(1 + skew²)/z^α."""
    angles = _TERMS * (math.pi * alpha / 2 + math.atan(skew))
    weights = special.gamma(_TERMS * alpha) / special.factorial(_TERMS) * np.sin(angles)
    return np.asarray(np.maximum(-((-ratio[:, None]) ** _TERMS) @ weights / math.pi, 0))


def stable_curves(
    distribution: Any, alpha: float, beta: float, loc: float, scale: float
) -> dict[str, Any]:
    """The CDF and survival function. The skewed laws with α = 1 have no such series."""
    if alpha == 2 or (alpha == 1 and beta):
        return {}
    frozen, skew = distribution(alpha, beta, loc, scale), beta * math.tan(math.pi * alpha / 2)
    centre = loc - scale * skew * (distribution.parameterization == "S0")
    reach = 1.001 * distribution.piecewise_x_tol_near_zeta * alpha ** (1 / alpha)
    before, at, after = frozen.cdf(centre + scale * reach * np.arange(-1, 2))

    def cdf(x: Floats) -> Floats:
        z = (x - centre) / scale
        t, ratio = z / reach, math.hypot(1, skew) / np.abs(z) ** alpha
        below = at + t * (after - before) / 2 + t * t * ((after + before) / 2 - at)
        body, far = (np.abs(t) >= 1) & (ratio > _RATIO), ratio <= _RATIO
        below[body] = frozen.cdf(x[body])
        below[far & (z < 0)] = _upper_tail(ratio[far & (z < 0)], alpha, -skew)
        below[far & (z > 0)] = 1 - _upper_tail(ratio[far & (z > 0)], alpha, skew)
        return np.asarray(below)

    return {"cdf": cdf, "sf": lambda x: 1 - cdf(x)}
