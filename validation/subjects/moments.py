"""The findings on a claimed mean and standard deviation, from the sums that the engine tallied."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from ..battery.means import Mean
from ..battery.tallies.tally import Tally
from ..core.arrays import Floats
from ..core.findings import Found, series, skipped, tested
from ..core.result import Figure
from ..core.words import distinct, plural, round_up
from ..laws.joint.moments import STAGES, MomentLaw, Sums

# The test of an sd allows for any mean that is not rejected at this level, which is too small to
# count beside any threshold.
_ANY_MEAN = 1e-25
# Among fewer draws than this, even the largest of a normal law may carry the sum.
_FEW = 500
_SIDES = np.array([[-1], [1]])
_APPROXIMATE = (
    "Without both a low and a high, the test is approximate: it takes the draws to show how heavy "
    "the tails are, and a bias to be a shift or a change of scale."
)


@dataclass(frozen=True)
class Statistic:
    """A mean or an sd of each element, in the law's `unit`, by way of the mean of something."""

    mean: Mean
    # How far rounding may have moved it.
    error: Floats
    # For an sd: how far the mean square about the law's own mean may exceed the variance.
    excess: Floats | None = None

    def _shown(self, value: Floats) -> Floats:
        return value if self.excess is None else np.sqrt(np.maximum(value, 0))

    @property
    def value(self) -> Floats:
        return self._shown(self.mean.value)

    def p_values(self, claimed: Floats) -> Floats:
        """The empirical Bernstein test of the null that the truth is within `error` of a claim."""
        low, high = claimed + _SIDES * self.error
        if self.excess is not None:
            low, high = np.maximum(low, 0) ** 2 - self.excess, high**2
        return self.mean.p_values(low, high)

    def interval(self, level: float) -> Floats:
        ends = self.mean.value + _SIDES * np.minimum(self.mean.margins(level), self.mean.room())
        ends[1] += 0 if self.excess is None else self.excess
        ends = self._shown(ends) + _SIDES * self.error
        return np.asarray(ends if self.excess is None else np.maximum(ends, 0))

    def detectable(self, level: float, claimed: Floats) -> Floats:
        """Infinite where no law within the bounds is so far off, or an sd might be 0 or double."""
        bias = self.mean.detectable(level)
        useful = bias.max(axis=0) < self.mean.bounds.max(axis=0)
        if self.excess is not None:
            shares = (bias + self.excess) / claimed**2
            # Without bounds the bias is one of scale, which the margins grow and shrink with.
            bounded = np.isfinite(self.mean.bounds[1])
            ratios = np.where(bounded, 1 - _SIDES * shares, 1 / (1 + _SIDES * shares))
            bias = claimed * abs(np.sqrt(ratios) - 1)
            useful = (bias < claimed).all(axis=0)
        return np.where(useful, bias.max(axis=0) + 2 * self.error, np.inf)


def statistic(name: str, sums: Sums, law: MomentLaw) -> Statistic:
    value, absolute, square, fourth, error = sums.totals / sums.n
    variance, error = np.maximum(square - value**2, 0), np.sqrt(error)
    farthest = np.array([value - sums.least, sums.greatest - value]) * (sums.least < sums.greatest)
    bounds = _SIDES * ((np.array([law.low, law.high]) - law.pivot) / law.unit - value)
    mean = Mean(sums.n, value, variance, absolute / 2, farthest, bounds)
    if name == "mean":
        return Statistic(mean, error)
    # The squares about the law's mean are what is tested. If that lies within s of the pivot, their
    # sd is within 2·s·sd of that of the squares about the pivot.
    off = np.minimum(mean.margins(_ANY_MEAN), mean.room()).max(axis=0)
    spread = np.sqrt(np.maximum(fourth - square**2, 0)) + 2 * (abs(value) + off) * variance**0.5
    ends = (np.array([variance, far.max(axis=0) ** 2]) for far in (farthest, bounds + off))
    return Statistic(Mean(sums.n, variance, spread**2, square / 2, *ends), error, off**2)


@dataclass(frozen=True)
class MomentChecks:
    """`law` has been centred on the first shard."""

    law: MomentLaw
    checks = 2

    def _figure(
        self, name: str, stages: list[Sums], level: float, j: int, claimed: float
    ) -> Figure:
        law, found = self.law, [statistic(name, each, self.law) for each in stages]
        rows = np.array([[each.value[j], *each.interval(level)[:, j]] for each in found])
        rows, x = rows * law.unit[j] + law.pivot[j] * (name == "mean"), [each.n for each in stages]
        # Intervals over 12 times as wide as the last would flatten it. Four are always shown.
        first = min(
            int(np.argmax(np.ptp(rows, axis=1) <= 12 * np.ptp(rows[-1]))), max(len(x) - 4, 0)
        )
        (value, low, high), x = rows[first:].T, x[first:]
        marks = (
            series("interval", "band", "limit", x, low=low, high=high),
            series("claimed", "line", "expected", x, [claimed] * len(x)),
            series("estimate", "line", "observed", x, value),
        )
        title = f"Running {name}{f': {law.number(j)}' * bool(law.shape)}"
        caption = f"The {name} of the draws so far. A claim outside the last interval fails."
        return Figure(title, caption, "draws", name, marks, x_log=True, shows=(name,))

    def _why_not(self, name: str, mean: Mean, j: int) -> str:
        what = f"the {name}{f' of {self.law.number(j)}' * bool(self.law.shape)}"
        if np.isfinite(mean.room()[:, j]).all() or (mean.variance[j] and mean.n < _FEW):
            return f"Too few draws to tell {what}: {plural(mean.n, 'draw')} rule out nothing."
        why = "A few draws carry the sum" if mean.variance[j] else "All draws are equal"
        return (
            f"{why}, so {what} may rest on values too rare to have been drawn. Claim a low and a "
            "high, or draw more."
        )

    def _found(self, name: str, claimed: Floats, stages: list[Sums], threshold: float) -> Found:
        law, found = self.law, statistic(name, stages[-1], self.law)
        level, origin = threshold / law.dimension, law.pivot * (name == "mean")
        free = law.low < law.high
        scaled = (claimed - origin) / law.unit
        p_values = np.where(free, found.p_values(scaled), np.inf) * law.dimension
        biases = np.where(free, found.detectable(level, scaled) * law.unit, 0)
        j, weakest = int(p_values.argmin()), int(biases.argmax())
        value, low, high = origin[j] + law.unit[j] * np.append(
            found.value[j], found.interval(level)[:, j]
        )
        # Enough digits to resolve a twentieth of the interval, and half the gap to the claim.
        scale = min(high - low, 10 * abs(value - claimed[j]) or np.inf) / 20
        detail = (
            f"the {name} of {law.number(j) if law.shape else 'the draws'} is "
            f"{distinct(value, scale)}, where {distinct(claimed[j], scale)} is claimed"
        )
        if np.isfinite(high - low):
            detail += f"; they put it between {distinct(low, scale)} and {distinct(high, scale)}"
        if p_values[j] <= threshold and np.isinf(found.mean.bounds[int(value < claimed[j]), j]):
            detail += ". Mass too rare to have been drawn would look the same"
        finding = tested(
            name,
            p_values[j],
            threshold,
            detail,
            observed=value,
            expected=claimed[j],
            interval=(low, high),
        )
        result = Found((finding,), figures=(self._figure(name, stages, level, j, claimed[j]),))
        if not np.isfinite(bias := biases[weakest]):
            why = self._why_not(name, found.mean, weakest)
            unjudged = replace(result, findings=(skipped(name, f"{detail}, but that is not sure"),))
            return result if result.failed else replace(unjudged, inconclusive=why)
        where = f"the {name}{' of any element' * bool(law.shape)}"
        return replace(
            result, rules_out=(f"a bias of {round_up(bias):g} in {where}",) if bias else ()
        )

    def _each(self, tally: Tally, threshold: float) -> Iterator[Found]:
        keys = (("sums", stage) for stage in range(STAGES.size))
        stages = list(accumulate(tally.sums[key] for key in keys if key in tally.sums))
        for name, claimed in (("mean", self.law.mean), ("sd", self.law.sd)):
            if claimed is not None and stages:
                yield self._found(name, claimed, stages, threshold)
            elif claimed is not None:
                yield Found((skipped(name, "no draw is within the claim"),))

    def judge(self, tally: Tally, threshold: float) -> Found:
        with np.errstate(all="ignore"):
            found = sum(self._each(tally, threshold), Found())
        return (
            found
            if self.law.bounded or not found.findings
            else found + Found(notes=(_APPROXIMATE,))
        )
