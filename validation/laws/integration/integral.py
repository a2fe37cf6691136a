"""The CDF of a density or a mass function, with a bound on its error."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from ...core.arrays import Floats, Indices
from ...core.errors import DrawcheckError
from ..law import INVISIBLE, NEGLIGIBLE, SUBTRACTION_ERROR, running_sums
from ..logdensity import LogDensity
from .chebyshev import Panels, fitted_panels, rounding_error
from .ends import PowerLaw, first_panels

# This many of a mass function's likeliest values are summed one by one.
_SUMMED = 2**19
# Beside a pole like x**-0.99, a hundred times more mass may lie than the last panel shows.
_AT_A_POLE = 100
# An integral with a larger error than this is refused.
_USELESS = 1e-3
# A density whose peak is below exp of this underflows before its tails are NEGLIGIBLE.
_LEAST_LOG = -660


@dataclass(frozen=True)
class Integral:
    """A law in pieces, in order: panels, power laws, and single whole numbers."""

    starts: Floats
    masses: Floats
    # The running sums of `masses` from each end.
    before: Floats
    after: Floats
    # Each piece's row in `panels`, or −1.
    rows: Indices
    panels: Panels
    power_laws: list[PowerLaw]
    # How far the CDF can be off.
    error: float
    # The logarithm of the integral of the density as it was given.
    log_total: float

    def _place(self, points: Floats) -> tuple[Indices, Floats]:
        """The piece that each point is in, and the share of its mass that lies below the point."""
        pieces = np.maximum(np.searchsorted(self.starts, points, "left") - 1, 0)
        shares, smooth = (points > self.starts[0]).astype(float), self.rows[pieces] >= 0
        own = self.panels[self.rows[pieces[smooth]]]
        with np.errstate(all="ignore"):
            place = np.clip((points[smooth] - own.left) / (own.right - own.left), 0, 1) * 2 - 1
            areas = chebyshev.chebval(place, chebyshev.chebint(own.series.T, lbnd=-1), tensor=False)
            shares[smooth] = np.clip(np.nan_to_num(areas / 2 / own.means), 0, 1)
            for law in self.power_laws:
                within = (points > law.ends[0]) & (points <= law.ends[1])
                shares[within] = law.share_below(points[within])
        return pieces, shares

    def cdf(self, points: Floats) -> Floats:
        pieces, shares = self._place(points)
        return np.asarray(self.before[pieces] + shares * self.masses[pieces])

    def sf(self, points: Floats) -> Floats:
        pieces, shares = self._place(points)
        return np.asarray(self.after[pieces + 1] + (1 - shares) * self.masses[pieces])

    def quartiles(self) -> Floats:
        return self.starts[np.searchsorted(self.before, [0.25, 0.5, 0.75]) - 1]


def _summed(panels: Panels, density: LogDensity) -> tuple[Panels, Floats]:
    """The panels to keep, and the whole numbers in the others, which are summed exactly."""
    order = np.lexsort((-panels.top, ~panels.final))
    matters = panels.log_boxes > panels.log_boxes.max() + np.log(NEGLIGIBLE)
    # Panels end at half-integers, which floats hold only below 2**52.
    order = order[(matters | panels.final)[order] & (np.abs(panels.left[order]) < 2**51)]
    order = order[np.cumsum((panels.right - panels.left)[order]) <= _SUMMED]
    runs = map(np.arange, panels.left[order] + 0.5, panels.right[order])
    return panels[np.delete(np.arange(panels.left.size), order)], np.concatenate([[], *runs])


def _relative_errors(panels: Panels, density: LogDensity) -> Floats:
    """The error of each panel's mass, relative to its width times its greatest height."""
    if density.discrete:
        # A sum differs from an integral by a 24th of the change in slope (Euler–Maclaurin). By
        # Markov's inequality |Tₖ′| ≤ k², so that change is at most 4·slopes/width.
        slopes = np.abs(panels.series) @ np.arange(panels.series.shape[1]) ** 2
        rough = panels.fit_error + slopes / 6 / (panels.right - panels.left) ** 2
    else:
        rough = panels.fit_error * np.where(panels.final, _AT_A_POLE, 1)
    return np.asarray(rough + panels.noise(density))


def _allowed_error(masses: Floats, errors: Floats) -> float:
    """The largest error of the CDF, but for that which is invisible beside the nearer tail."""
    worst = 0.0
    for order in (slice(None), slice(None, None, -1)):
        tails, own = np.cumsum(masses[order]), np.cumsum(errors[order])
        excess = own + tails * (errors.sum() - INVISIBLE)
        worst = max(worst, float(excess[tails - masses[order] <= 0.5].max()))
    return worst + SUBTRACTION_ERROR


def _require_mass(density: LogDensity, panels: Panels, draws: Floats) -> None:
    top = float(panels.top.max())
    if top == -np.inf:
        density.reraise_at(np.clip(draws[0] if draws.size else 1.0, density.low, density.high))
    if top < (-np.inf if density.is_log else _LEAST_LOG) or top == -np.inf:
        raise DrawcheckError(
            f"the density of {density.name} cannot be normalised: it is 0, NaN or too small for a "
            "float wherever it was tried. Give it a support, or write it as a logpdf"
        )


def integrate(density: LogDensity, draws: Floats) -> Integral:
    """`draws` are sorted and lie inside the support. No mass that they point to is missed."""
    logs = density(draws)
    density.refuse_gaps(draws, logs)
    # A hole in the density shows as a gap between draws.
    between = draws[:-1] / 2 + draws[1:] / 2
    between = np.setdiff1d(np.rint(between), draws) if density.discrete else between
    probes, logs = np.append(draws, between), np.append(logs, density(between))
    with np.errstate(all="ignore"):
        left, right, power_laws = first_panels(density, draws)
        panels = fitted_panels(density, left, right, probes[logs < np.inf], logs[logs < np.inf])
        _require_mass(density, panels, draws)
        panels, wholes = _summed(panels, density) if density.discrete else (panels, np.empty(0))
        exact = density(wholes)
        exact[~(exact < np.inf)] = -np.inf
        boxes = np.concatenate([panels.log_boxes, exact, [law.log_mass for law in power_laws]])
        boxes = np.exp(boxes - (top := boxes.max()))
        noise = rounding_error(density, np.nan_to_num(exact))
        errors = np.r_[_relative_errors(panels, density), noise, [law.error for law in power_laws]]
    masses = boxes * np.append(panels.means, np.ones(wholes.size + len(power_laws)))
    starts = np.concatenate([panels.left, wholes - 0.5, [law.ends[0] for law in power_laws]])
    order, total = np.argsort(starts), masses.sum()
    masses, bounds = masses[order] / total, (boxes * errors)[order] / total
    if not (error := _allowed_error(masses, bounds)) < _USELESS:
        raise DrawcheckError(
            f"the density of {density.name} cannot be normalised: near "
            f"{starts[order][np.argmax(bounds)]:.6g} it is too rough or its total is endless. If "
            "it has a pole there, make that an end of its support, or else give the law a cdf"
        )
    rows = np.where(order < panels.left.size, order, -1)
    pieces = starts[order], masses, *running_sums(masses), rows
    return Integral(*pieces, panels, power_laws, error, top + np.log(total))
