"""The range over which a density is integrated, and power laws for its poles and far tails."""

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.errors import DrawcheckError
from ..law import NEGLIGIBLE
from ..logdensity import LogDensity
from .chebyshev import NARROWEST, rounding_error

# Modes are looked for up to this many times further out than the draws lie.
# A mass function that is called point by point may use exact arithmetic, as math.factorial(k) does,
# which would never end far out. It gets the second number.
_SCAN, _SHORT_SCAN = 2.0**40, 64
# A mass function is followed no further, so that its points stay 64-bit integers.
_LAST_INTEGER = 2.0**62


@dataclass(frozen=True)
class PowerLaw:
    """Here the mass between `anchor` and x, or beyond x, is a power of their distance."""

    anchor: float
    # Where the panels take over.
    edge: float
    # Positive at a pole, and negative in a tail.
    power: float
    log_mass: float
    # Relative to the mass.
    error: float

    @property
    def ends(self) -> list[float]:
        other = self.anchor if self.power > 0 else math.copysign(math.inf, self.edge)
        return sorted([other, self.edge])

    def share_below(self, points: Floats) -> Floats:
        ratios = np.abs((points - self.anchor) / (self.edge - self.anchor))
        outer = np.minimum(ratios**self.power, 1)
        return np.asarray(outer if self.edge == self.ends[1] else 1 - outer)


def _infinite_total(density: LogDensity, where: float) -> DrawcheckError:
    kind = "probabilities" if density.discrete else "density"
    hint = ". If the law has a limited range, give it a support" if math.isinf(where) else ""
    if hint and density.name.startswith("Density("):
        hint = f". A Density takes the logarithm of the density{hint}"
    return DrawcheckError(
        f"the {kind} of {density.name} cannot be normalised: the total grows without limit "
        f"towards {where:g}{hint}"
    )


def _power_law(density: LogDensity, anchor: float, edge: float, pole: bool) -> PowerLaw | None:
    """Fit a power law at 1, 1/8 and 1/64 of the way from anchor to edge, or None if none holds.

    The first two points give the exponent, and the third shows how it drifts. A wider spacing would
    suffer less from rounding, and more from that drift.
    """
    points = anchor + (edge - anchor) / 8.0 ** np.arange(3)
    points = np.rint(points) if density.discrete else points
    distances = np.log(np.abs(points - anchor))
    logs = density(points) + distances
    if not np.isfinite(logs).all():
        return None
    powers = np.diff(logs) / np.diff(distances)
    noise = float(rounding_error(density, logs[0] - distances[0]))
    power = float(powers[0])
    # A power of 1 is that of a bounded density, and the panels can fit one within 0.001 of it.
    # Where rounding moves the density by over 1%, the fitted power is not trusted.
    if pole and (power > 0.999 or noise > 0.01):
        return None
    # The integral diverges at a power of 0, so one that is 0 but for rounding is refused too.
    if (power if pole else -power) < 1e-9 + noise:
        raise _infinite_total(density, anchor if pole else math.copysign(math.inf, edge))
    # The mass lies over 1/power units of the logarithm, and the power may drift all that way.
    error = abs(powers[1] - power) / power**2 + noise / abs(power)
    return PowerLaw(anchor, edge, power, float(logs[0]) - math.log(abs(power)), float(error))


def _log_weights(density: LogDensity, points: Floats) -> Floats:
    """About the logarithm of the mass in the octave round each point."""
    logs = density(np.rint(points) if density.discrete else points) + np.log(np.abs(points))
    return np.where(logs < np.inf, logs, -np.inf)


def _tail(density: LogDensity, extent: float, bulk: float) -> tuple[float, PowerLaw | None]:
    """How far out to integrate: while there is mass, and the formula has not overflowed."""
    # A formula may square its argument, and this leaves it a factor of 2**16 to spare.
    largest = math.sqrt(np.finfo(density.arithmetic).max) / 256
    furthest = _LAST_INTEGER if density.discrete else largest
    # Each step goes four times as far out, which trades calls against overshoot. It tries three
    # points, since one alone may fall on a zero of the density.
    spread, floor = np.array([0.7, 0.85, 1.0]), bulk + math.log(NEGLIGIBLE)
    weight = _log_weights(density, extent * spread).max()
    while weight >= floor and weight > -np.inf:
        if abs(extent) * 4 > furthest:
            break
        further = _log_weights(density, 4 * extent * spread)
        # A density that ends before the type does is a jump like any other.
        if further[-1] == -np.inf and abs(extent) > _SCAN:
            break
        extent, weight = 4 * extent, further.max()
        floor = max(floor, weight + math.log(NEGLIGIBLE))
    else:
        return extent, None
    extent = math.floor(extent) + 0.5 if density.discrete else extent
    return extent, _power_law(density, 0.0, extent, pole=False)


def _poles(density: LogDensity) -> list[PowerLaw]:
    """At the ends of the support, and on either side of 0."""
    kind, low, high = np.finfo(density.arithmetic), density.low, density.high
    places = [(low, 1), (high, -1), *([(0.0, -1), (0.0, 1)] if low < 0 < high else [])]
    # The power law takes over 2**16 floats from a pole, so that the distance keeps 16 bits. A
    # float32 gets only 11, since 2**16 of its floats would be nearly 1% of the anchor.
    nearest = float(kind.eps) * (2**16 if kind.bits == 64 else 2**11)
    laws = []
    for anchor, side in places:
        distance = max(max(abs(anchor), density.location) * nearest, float(kind.tiny) * 2**16)
        # The poles at both ends must leave at least half of the support to the panels.
        if distance < (high - low) / 4 and math.isfinite(anchor):
            laws.append(_power_law(density, anchor, anchor + side * distance, pole=True))
    return [law for law in laws if law]


def _ladder(top: float, scale: float) -> Floats:
    """Distances up to `top`: four an octave near `scale`, and one in 8 octaves over all floats.

    The fine part runs from a millionth of `scale` to `_SCAN` times it. A finer ladder would find
    narrower modes far from the draws, and each step of it costs a panel.
    """
    exponents = np.append(np.arange(-1000, 1024, 8), math.log2(scale) + np.arange(-20, 40, 0.25))
    return np.asarray(2.0 ** exponents[exponents < math.log2(top)])


def first_panels(density: LogDensity, draws: Floats) -> tuple[Floats, Floats, list[PowerLaw]]:
    """The ends of panels, and power laws for the rest of the support. `draws` are sorted."""
    low, high, half = density.low, density.high, 0.5 * density.discrete
    ends = [end for end in (low, high) if math.isfinite(end)]
    typical = float(np.median(np.abs(draws))) if draws.size else 0.0
    scale = max(typical, 1.0, *map(abs, ends))
    # The sizes of the grids below trade evaluations of the density against the chance of missing a
    # narrow mode. The refinement of the panels sets the accuracy.
    seeds = np.append(draws[:: max(1, draws.size // 256)], draws[-1:])
    # Draws may lie only a few floats apart, which leaves no room for a panel's nodes.
    seeds = np.append(seeds - np.fmod(seeds, 2 * NARROWEST * np.spacing(seeds)), ends)
    near = np.concatenate([seeds, np.outer([-1, 1], scale * 2.0 ** np.arange(-8, 4, 0.25)).ravel()])
    bulk = float(_log_weights(density, near).max())
    extent = scale * (_SCAN if density.takes_arrays or not density.discrete else _SHORT_SCAN)
    extent = max(extent, 2 * float(np.abs(seeds).max(initial=0)))
    # Up to a quarter of the largest float, sums and differences of two points do not overflow.
    largest = _LAST_INTEGER if density.discrete else float(np.finfo(density.arithmetic).max) / 4
    extent = min(extent, largest)
    (start, before), (stop, after) = (
        (end + side * half, None) if math.isfinite(end) else _tail(density, side * extent, bulk)
        for end, side in ((low, -1), (high, 1))
    )
    laws = [law for law in (before, after) if law] + ([] if density.discrete else _poles(density))
    # The first cuts are at some draws, evenly over the likely range, and at powers of 2 from 0 and
    # from each end.
    ladder = _ladder(stop - start, min(scale, stop - start))
    parts = [seeds, np.linspace(max(start, -16 * scale), min(stop, 16 * scale), 257), [0.0]]
    cuts = np.concatenate([*parts, *(at + side * ladder for at in {0, *ends} for side in (-1, 1))])
    cuts = np.floor(cuts) + 0.5 if density.discrete else cuts
    start, stop = (math.floor(end) + 0.5 if density.discrete else end for end in (start, stop))
    edges = [start, stop, *(law.edge for law in laws)]
    cuts = np.union1d(cuts[(cuts > start) & (cuts < stop)], edges)
    free = np.ones(cuts.size - 1, bool)
    for law in laws:
        free &= (cuts[1:] <= law.ends[0]) | (cuts[:-1] >= law.ends[1])
    return cuts[:-1][free], cuts[1:][free], laws
