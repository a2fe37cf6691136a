"""Building findings and figures from raw numbers."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats
from .nulls import clopper_pearson
from .result import Figure, Finding, Series


@dataclass(frozen=True)
class Found:
    """What one group of checks adds to a subject."""

    findings: tuple[Finding, ...] = ()
    notes: tuple[str, ...] = ()
    figures: tuple[Figure, ...] = ()
    # The defects that these checks catch with 99% probability, as in "a bias of 0.01".
    rules_out: tuple[str, ...] = ()
    # Why it is no pass if nothing fails.
    inconclusive: str | None = None

    @property
    def failed(self) -> bool:
        return any(finding.verdict == "fail" for finding in self.findings)

    def __add__(self, other: "Found") -> "Found":
        return Found(
            self.findings + other.findings,
            self.notes + other.notes,
            self.figures + other.figures,
            self.rules_out + other.rules_out,
            self.inconclusive or other.inconclusive,
        )


def _number(value: float | None) -> float | None:
    return None if value is None or not math.isfinite(value) else float(value)


def tested(
    name: str,
    p_value: float,
    threshold: float,
    detail: str,
    *,
    observed: float | None = None,
    expected: float | None = None,
    interval: tuple[float, float] | None = None,
) -> Finding:
    """The finding of a statistical check."""
    if math.isnan(p_value):
        raise ArithmeticError(f"the {name} check computed no p-value")
    return Finding(
        name,
        "fail" if p_value <= threshold else "pass",
        detail,
        min(1.0, float(p_value)),
        float(threshold),
        _number(observed),
        _number(expected),
        (float(interval[0]), float(interval[1]))
        if interval and np.isfinite(interval).all()
        else None,
    )


@dataclass(frozen=True)
class Outcome:
    """What one check saw. The p-value has Bonferroni's correction for all the places tested."""

    p_value: float
    detail: str
    observed: float | None = None
    expected: float | None = None
    # Set when `observed` counts successes in this many trials, which gives it an exact interval.
    trials: int | None = None
    # The first cell of the worst place, and the one after its last.
    cells: tuple[int, int] | None = None
    # The slope and intercept that turn such a count into the quantity that is reported.
    reported: tuple[float, float] = (1.0, 0.0)
    # What a failure would mean, in plain words, where `detail` is only a statistic.
    meaning: str = ""
    # For `moments`: 1 if the mean is at fault, 2 the spread, 3 the skew, 4 the kurtosis.
    moment: int = 0

    def finding(self, name: str, threshold: float) -> Finding:
        slope, intercept = self.reported
        observed, expected = (
            None if x is None else slope * x + intercept for x in (self.observed, self.expected)
        )
        interval = None
        if self.trials is not None and self.observed is not None:
            shares = clopper_pearson(int(self.observed), self.trials, threshold)
            low, high = sorted(slope * self.trials * share + intercept for share in shares)
            interval = low, high
        return tested(
            name,
            self.p_value,
            threshold,
            self.detail,
            observed=observed,
            expected=expected,
            interval=interval,
        )


def certain(
    name: str,
    holds: bool,
    detail: str,
    *,
    observed: float | None = None,
    expected: float | None = None,
) -> Finding:
    """The finding of a check that a sound subject cannot fail, and so spends no alpha."""
    verdict: Literal["pass", "fail"] = "pass" if holds else "fail"
    return Finding(name, verdict, detail, observed=_number(observed), expected=_number(expected))


def skipped(name: str, reason: str) -> Finding:
    return Finding(name, "skipped", reason)


def _crowded(values: Floats) -> bool:
    """Whether they agree in their first two digits, so that a picture needs more of them."""
    spread = values.max() / 2 - values.min() / 2 if values.size > 1 else math.inf
    return bool(spread < 0.01 * np.abs(values).max(initial=0))


def _marks(values: ArrayLike, digits: int) -> tuple[float | None, ...]:
    array = np.asarray(values, float).ravel()
    digits = 7 if _crowded(array[np.isfinite(array)]) else digits
    return tuple(float(f"{v:.{digits}g}") if math.isfinite(v) else None for v in array.tolist())


def series(
    label: str,
    style: Literal["line", "steps", "bars", "points", "dots", "band"],
    role: Literal["observed", "expected", "approximation", "limit", "fault"],
    x: ArrayLike,
    y: ArrayLike = (),
    *,
    low: ArrayLike = (),
    high: ArrayLike = (),
) -> Series:
    """A series with no more digits than a picture needs. Every `x` must be finite."""
    at = np.asarray(x, float).ravel()
    # A short series may be shown as a table too, and dots may lie on a fine lattice.
    digits = 5 if at.size > 20 and style != "dots" else 7
    # Points far from zero and close together keep the digits that tell them apart.
    x_digits = 17 if _crowded(at) else digits
    xs = tuple(float(f"{v:.{x_digits}g}") for v in at.tolist())
    return Series(label, style, role, xs, *(_marks(values, digits) for values in (y, low, high)))
