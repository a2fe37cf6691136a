"""What a pass against a density rules out, as excess weight on sets of draws."""

import numpy as np
from scipy import stats

from ...core.arrays import Floats, Mask
from ...core.words import percent, round_up
from .ranks import Ranks

# A claim about a greater relative excess than this would say too little to be worth making.
_USEFUL = 3
# What is estimated from the pilot is discounted by this many standard errors.
_STANDARD_ERRORS = 4


def _excess(z: Floats, sets: Mask, error: float | None) -> Floats:
    """How much too likely each of these sets of draws must be for a CDF `error` to show in `z`.

    If a set of probability p has 1 + r times its weight, the chance that a score is above t moves
    by r/(1 + r·p) times the covariance of the two events. That is estimated from the pilot, and the
    greater of p and 1 − p covers the set's complement. It is NaN for a set that no score shows.
    """
    p, count, error = sets.mean(axis=0), len(z), error or 1.0
    # The thresholds t: the median shows a shift, and the outer deciles a change of spread.
    above = np.hstack([z > t for t in stats.norm.ppf([0.1, 0.5, 0.9])])
    centred = sets - p, above - above.mean(axis=0)
    noise = np.sqrt((centred[0] ** 2).T @ centred[1] ** 2) / count
    least = (np.abs(centred[0].T @ centred[1]) / count - _STANDARD_ERRORS * noise).max(axis=1)
    room = least - error * np.maximum(p, 1 - p)
    excess = np.where(room > 0, error / np.maximum(room, 1e-300), np.inf)
    return np.where(least > 0, excess, np.nan)


def ruled_out(ranks: Ranks, errors: dict[str, float]) -> str | None:
    """As `Joint.rules_out`."""
    at, rng, parts = ranks.pilot, np.random.default_rng(0), []
    x = at.x.reshape(len(at.x), -1)
    median = np.median(x, axis=0)
    sides = np.where((x > median).any(axis=0), x > median, x >= median)[:, np.ptp(x, 0) > 0]
    with np.errstate(all="ignore"):
        first, again = ranks.along_axes(at, rng), ranks.along_axes(at.law.points(at.x, rng), rng)
        each = _excess(first, sides, errors.get("margins"))
        z = ranks.across_modes(at, rng) if ranks.mixture else ranks.radial.scores(at, rng)[:, None]
        # Rounding errors must not split a flat density into a denser and a thinner half.
        logs = at.law.density(at.x)[:, None].round(9)
    if (caught := each[each <= _USEFUL]).size:
        which = "any element" if caught.size == each.size else f"any of {caught.size:,} elements"
        parts.append((caught.max(), f"one side of the median of {which}"))
    (dense,) = _excess(z[:, :1], logs > np.median(logs), errors.get("density"))
    parts.append((dense, "the denser half of the law"))
    if ranks.mixture and ranks.modes:
        within = ranks.clusters.regions(at.y)[:, [split := min(ranks.modes)]]
        (excess,) = _excess(z[:, 1:], within, errors.get("regions"))
        parts.append((excess, ranks.region(split)[0]))
    found = [f"{percent(round_up(r))} too much weight on {at}" for r, at in parts if r <= _USEFUL]
    # Ranks have no power if they are pure noise, and so uncorrelated with a second try at the same
    # draws. Nor have they if most draws have rounded to an end.
    noise = np.mean(first * again) < _STANDARD_ERRORS / first.size**0.5
    noise = noise and np.isnan([*each, *(r for r, _ in parts)]).all()
    return ", ".join(found) or ("" if noise or at.at_end.any(axis=1).mean() > 0.5 else None)
