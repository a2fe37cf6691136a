"""Naming the likely cause of a failure, but only when the draws fit that explanation."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from ..core.arrays import Draws
from ..core.errors import DrawcheckError
from ..core.nulls import dkw_gap
from ..laws.adapt import as_law
from ..laws.cells.grid import Grid
from ..laws.labels import LabelLaw
from ..laws.law import Family, LatticeLaw, Law, integer_range
from ..laws.precision import Precision, infer_precision
from ..readers.binary import RAW

# Laws whose scale is a standard deviation, and whose `s` is one of the logarithm.
_SIGMA = {"norm": "scale", "halfnorm": "scale", "lognorm": "s", "truncnorm": "scale"}
# Fewer draws fit almost any explanation.
_FEWEST_DRAWS = 50
# Other laws are tried only if the draws miss their own by this much more than a fit may.
_CLEAR_MISFIT = 1.25
# A value that is expected so many times is missing by chance once in e**20 runs.
_SURELY_DRAWN = 20
# The draws, counted from either end, at which the tails are held to a fitted law.
_OUTER_RANKS = 4 ** np.arange(2, 8)


@dataclass(frozen=True)
class _Sample:
    """The finite draws in order, and how finely they are written."""

    ordered: Draws
    precision: Precision

    @staticmethod
    def of(draws: Draws, precision: Precision) -> "_Sample":
        return _Sample(np.sort(draws[np.isfinite(draws)]), precision)

    @property
    def allowance(self) -> float:
        """The CDF error that the right law exceeds once in 10,000 samples."""
        return dkw_gap(self.ordered.size, 1e-4)

    def distance(self, law: Law) -> float:
        """The largest CDF error at some hundred quantiles."""
        n = self.ordered.size
        picks = np.unique(self.ordered[np.linspace(0, n - 1, 129).astype(int)])
        points, unplaced = law.encode(picks)
        if unplaced is not None:
            return 1.0
        upto, before = (
            np.searchsorted(self.ordered, picks, side) / n for side in ("right", "left")
        )
        if law.discrete:
            lower, upper = points - 1, points
        else:
            radius = self.precision.step(points) / 2 + 2 * self.precision.ulp(points)
            lower, upper = points - radius, points + radius
        errors = np.append(upto - law.evaluate(upper)[0], law.evaluate(lower)[0] - before)
        return float(np.nan_to_num(errors, nan=1.0).max())

    def fits(self, law: Law) -> bool:
        return self.distance(law) <= self.allowance

    def fits_tails(self, law: Law, radius: float) -> bool:
        """Whether a continuous law puts the outer draws where they are, to within `radius`.

        The probability beyond the k-th draw from an end is about (k ± √k)/n. Four times that is
        allowed.
        """
        x, n = self.ordered, self.ordered.size
        radius += float(self.precision.step(x[[0, -1]]).max())
        if x[0] + radius < law.low or x[-1] - radius > law.high:
            return False
        ranks = _OUTER_RANKS[n > 2 * _OUTER_RANKS]
        for side, (points, outward) in enumerate([(x[ranks - 1], -radius), (x[-ranks], radius)]):
            fewest, most = (n * law.evaluate(points + each)[side] for each in (outward, -outward))
            if (np.abs(ranks - np.clip(ranks, fewest, most)) > 4 * ranks**0.5).any():
                return False
        return True


def _mistakes(family: Family) -> Iterator[tuple[str, dict[str, float]]]:
    """Common mistakes, each with the parameters that it would really give."""
    name, given = family.distribution.name, family.parameters
    loc, scale = given["loc"], given.get("scale", 1)
    shapes = [key for key in given if key not in ("loc", "scale")]
    if name == "uniform":
        yield "the second parameter taken for the upper end, not the width", {"scale": scale - loc}
    if name in _SIGMA:
        key = _SIGMA[name]
        yield "the variance used for the standard deviation", {key: given[key] ** 2}
        yield "the standard deviation taken for a variance", {key: given[key] ** 0.5}
    yield "a rate used for the scale, or the reverse", {"scale": 1 / scale}
    for meant in (loc, 1 / loc) if loc and scale == 1 else ():
        yield "a scale or a rate given where SciPy takes the location", {"loc": 0, "scale": meant}
    if "p" in given:
        yield "p and 1 − p exchanged", {"p": 1 - given["p"]}
    if len(shapes) == 2:
        one, other = shapes
        yield "the two parameters exchanged", {one: given[other], other: given[one]}
    for key in shapes:
        for step in (-1, 1):
            yield f"off by one in the parameter {key}", {key: given[key] + step}
        yield f"{key} used for 1/{key}", {key: 1 / given[key] if given[key] else 0}
    yield "the scale is left out", {"scale": 1}
    yield "the location is left out", {"loc": 0}


def _mistaken_parameters(law: Law, sample: _Sample) -> str | None:
    family = law.family
    if family is None or any(np.ndim(value) for value in family.parameters.values()):
        return None
    for reason, changes in _mistakes(family):
        parameters = family.parameters | changes
        if parameters.keys() != family.parameters.keys() or parameters == family.parameters:
            continue
        with suppress(DrawcheckError):
            if sample.fits(as_law(family.distribution(**parameters))):
                defaults = (("loc", 0), ("scale", 1))
                shown = (f"{k}={v:.10g}" for k, v in parameters.items() if (k, v) not in defaults)
                return f"{reason}: the draws fit {family.distribution.name}({', '.join(shown)})"
    return None


def _off_by_one(grid: Grid, sample: _Sample) -> str | None:
    law = grid.law
    for step in (1, -1) if law.discrete and sample.ordered.dtype.kind != "u" else ():
        if replace(sample, ordered=sample.ordered - step).fits(law):
            change = "taken off" if step > 0 else "added"
            # A wide law whose mean is out by one looks just the same.
            rival = (
                "" if grid.spread < 4 or grid.flat else ", or a parameter that moves the mean by 1"
            )
            return f"off by one{rival}: the draws fit the law once 1 is {change}"
    return None


def _moved_or_stretched(grid: Grid, sample: _Sample) -> str | None:
    """Fit a line to the quantiles of the draws against the law's, at every 2.5%."""
    if grid.law.discrete or grid.edges.size < 16:
        return None
    edges = np.searchsorted(grid.below[:-1], np.linspace(0.05, 0.95, 37))
    expected = grid.edges[edges]
    seen = sample.ordered[(grid.below[edges] * (sample.ordered.size - 1)).astype(int)]
    with np.errstate(all="ignore"):
        slope, through_zero = (
            float(np.std(seen) / np.std(expected)),
            float(seen @ expected / (expected @ expected)),
        )
        for factor, shift in (
            (1.0, float(np.mean(seen - expected))),
            (through_zero, 0.0),
            (slope, float(seen.mean() - slope * expected.mean())),
        ):
            undone = replace(sample, ordered=(sample.ordered - shift) / factor)
            # Other shapes fit in the middle too. The fitted line is off by about a spread over √n,
            # and by several times that in the tails.
            radius = 8 * grid.spread / sample.ordered.size**0.5
            if factor > 0 and undone.fits(grid.law) and undone.fits_tails(grid.law, radius):
                what = "location" if factor == 1 else "location and scale" if shift else "scale"
                image = ("" if factor == 1 else f"{factor:.4g}·") + "X"
                image += f" {'+' if shift > 0 else '−'} {abs(shift):.4g}" if shift else ""
                return f"a wrong {what}: the draws fit {image}, where X follows the law"
    return None


def _other_range(grid: Grid, sample: _Sample) -> str | None:
    """Uniform integers, checked against another range or against uniform()."""
    if not grid.flat or sample.ordered.dtype.kind == "f":
        return None
    least, most = int(sample.ordered[0]), int(sample.ordered[-1])
    bits = (most if least >= 0 else 2 * max(most, -least - 1) + 1).bit_length()
    ends = ("0", f"2**{bits}") if least >= 0 else (f"-2**{bits - 1}", f"2**{bits - 1}")
    low = 0 if least >= 0 else -(2 ** (bits - 1))
    if bits < 8 or not sample.fits(integer_range("", low, low + 2**bits)):
        return None
    return (
        f"the wrong range or word size: the draws fit uniform {bits}-bit integers, so try "
        f"--law 'randint({ends[0]}, {ends[1]})'"
    )


def _other_format(grid: Grid, draws: Draws, word_bits: int | None) -> str | None:
    """The same bytes, read as another type."""
    stored = np.ascontiguousarray(draws[: 2**16], f"<u{word_bits // 8}" if word_bits else None)
    raw = stored.tobytes()[: stored.nbytes // 8 * 8]
    for name, dtype in RAW.items():
        other = np.frombuffer(raw, dtype)
        if other.dtype == stored.dtype or not other.size:
            continue
        if grid.flat and name[0] == "u":
            law: Law = integer_range("", 0, 2 ** (8 * other.itemsize))
        elif word_bits:
            law = as_law(stats.uniform()) if name[0] == "f" else integer_range("", 0, 2**32)
        elif name[0] != "u":
            law = grid.law
        else:
            continue
        with np.errstate(all="ignore"):
            sample = _Sample.of(other, Precision())
            if sample.ordered.size == other.size and sample.fits(law):
                return f"the wrong word size or type: the bytes fit with --format {name}"
    return None


def _range_end(law: Law, sample: _Sample) -> str | None:
    """One value too many or too few at an end of a range, which the CDF is too blunt to show."""
    if not isinstance(law, LatticeLaw) or not law.flat:
        return None
    first, last = law.low + law.offset, law.high + law.offset
    size = last - first + 1
    # The loss of one value moves the CDF by no more than its probability.
    is_near = sample.distance(law) <= 1 / size + sample.allowance
    certain = is_near and sample.ordered.size > _SURELY_DRAWN * size
    for end, seen, expected, outward in (
        ("upper", sample.ordered[-1].item(), last, 1),
        ("lower", sample.ordered[0].item(), first, -1),
    ):
        share = np.count_nonzero(sample.ordered == seen) / sample.ordered.size
        if seen == expected + outward and share * size > 0.25:
            return f"off by one at the {end} end: {seen} is drawn, and the law ends at {expected}"
        if seen == expected - outward and certain:
            return f"off by one at the {end} end: {expected} is never drawn"
    return None


def _all_single(values: Draws) -> bool:
    with np.errstate(over="ignore"):
        return values.dtype.kind == "f" and np.array_equal(values.astype(np.float32), values)


def likely_cause(grid: Grid, draws: Draws, binary: bool, word_bits: int | None) -> str | None:
    """What would explain the first draws of a failed run. `binary` says that they were bytes."""
    law, sample = grid.law, _Sample.of(draws, grid.precision)
    # Shifts and scales mean nothing among labels.
    if sample.ordered.size < _FEWEST_DRAWS or isinstance(law, LabelLaw):
        return None
    rounding = infer_precision(draws, typed=True)
    if sample.distance(law) > _CLEAR_MISFIT * sample.allowance + grid.tolerance:
        cause = (
            _off_by_one(grid, sample)
            or _range_end(law, sample)
            or _other_range(grid, sample)
            or (_other_format(grid, draws, word_bits) if binary else None)
            or _mistaken_parameters(law, sample)
            or _moved_or_stretched(grid, sample)
        )
    else:
        cause = _range_end(law, sample)
    if cause is not None or law.discrete or grid.precision.rounded:
        return cause
    if rounding.rounded:
        flag = (
            f"--digits {rounding.digits}" if rounding.digits else f"--decimals {rounding.decimals}"
        )
        if replace(sample, precision=rounding).fits(law):
            return f"the draws are rounded to {rounding}; if that is meant, say so with {flag}"
    if not grid.jumps.places.size and rounding.decimals == 0 and np.ptp(sample.ordered):
        return "the draws are whole numbers, and the law is continuous"
    widened = grid.precision == Precision() and _all_single(sample.ordered)
    if widened and replace(sample, precision=Precision("float32")).fits(law):
        return "the draws have only float32's digits; if that is meant, give them as float32"
    return None
