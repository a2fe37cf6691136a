"""What a pass claims to rule out is planted at the worst places, and must be caught."""

import re
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special, stats

from drawcheck.validation import check
from drawcheck.validation.laws.adapt import as_law
from drawcheck.validation.laws.cells.grid import build_grid
from drawcheck.validation.laws.precision import Precision

CENSORED = SimpleNamespace(
    cdf=lambda x: np.where(x < 0, 0, special.ndtr(x)), ppf=lambda u: special.ndtri(u).clip(0)
)
# A ninth of this law lies beyond the 64-bit integers, and a tenth on the first eight.
ENDLESS = SimpleNamespace(
    cdf=lambda k: 1 - (np.floor(k).clip(0) + 1.0) ** -0.05,
    ppf=lambda u: np.ceil((1 - u) ** -20.0 - 1).clip(1),
    pmf=lambda k: k**-0.05 - (k + 1.0) ** -0.05,
    support=lambda: (1, np.inf),
)
QUICK = {
    "normal": (stats.norm(), "f8", {}),
    "coarse floats": (stats.norm(1e6, 1), "f4", {}),
    "one decimal": (stats.logistic(), "f8", {"decimals": 1}),
    "underflow": (stats.powerlaw(0.01), "f4", {}),
    "geometric": (stats.geom(0.3), "i8", {}),
    "a vast spread": (ENDLESS, "f8", {}),
    "tolerance": (stats.expon(), "f8", {"tolerance": 0.05}),
}
WIDER = {
    "half precision": (stats.norm(100, 1), "f2", {}),
    "coarse at an end": (stats.expon(3e5, 1), "f4", {}),
    "coarser floats": (stats.laplace(3e6, 1), "f4", {}),
    "coarse doubles": (stats.uniform(1e14, 1), "f8", {}),
    "coarse heavy tails": (stats.cauchy(1e6, 1), "f4", {}),
    "two digits": (stats.lognorm(2), "f8", {"digits": 2}),
    "whole numbers": (stats.norm(0, 3), "f4", {"decimals": 0}),
    "rounding to one": (stats.beta(1, 0.1), "f8", {}),
    "overflow": (stats.pareto(0.02), "f4", {}),
    "an atom": (CENSORED, "f8", {}),
    "coin": (stats.bernoulli(0.3), "i8", {}),
    "wide integers": (stats.geom(1e-9), "i8", {}),
    "integers in floats": (stats.randint(2**25, 2**25 + 200), "f4", {}),
    "few bits": (stats.uniform(), "f8", {"bits": 5}),
}
CASES = [
    *(pytest.param(*case, 2**13, id=name) for name, case in QUICK.items()),
    *(
        pytest.param(*case, n, id=f"{name}, {n}", marks=pytest.mark.slow)
        for name, case in (QUICK | WIDER).items()
        for n in (1000, 2**17 + 1)
    ),
]


def written(law, dtype, options):
    """The quantile function of the law as its draws are written down."""

    def quantiles(u):
        with np.errstate(all="ignore"):
            x = law.ppf(u)
            if digits := options.get("digits"):
                step = 10 ** (np.floor(np.log10(x)) + 1 - digits)
                x = np.rint(x / step) * step
            return (x.round(options["decimals"]) if "decimals" in options else x).astype(dtype)

    return quantiles


def end_of_its_value(quantiles, u, side):
    """The furthest uniform to this side of `u` that gives the same draw."""
    value, near, far = quantiles(np.array([u])), u, float(side > 0)
    for _ in range(40):
        middle = (near + far) / 2
        near, far = (middle, far) if quantiles(np.array([middle])) == value else (near, middle)
    return near


def worst_places(law, dtype, options):
    """The median, where chance hides most, and just inside each end of the heaviest cell."""
    precision = Precision(
        np.dtype(dtype.replace("i", "f")).name, options.get("decimals"), options.get("digits")
    )
    grid = build_grid(as_law(law), precision, None, 256)
    total, heaviest = np.r_[0, grid.below, 1], np.argmax(grid.masses)
    return [(0.5, 1), (0.5, -1), (total[heaviest] + 1e-6, 1), (total[heaviest + 1] - 1e-6, -1)]


@pytest.mark.parametrize(("law", "dtype", "options", "n"), CASES)
def test_a_defect_of_the_size_claimed_is_caught(law, dtype, options, n):
    rng, quantiles = np.random.default_rng(n), written(law, dtype, options)

    def run(uniforms):
        draws = iter(quantiles(uniforms))
        return check(
            lambda size: np.fromiter(draws, dtype, size), law, draws=n, fit_only=True, **options
        ).subjects[0]

    sound = run(rng.random(n))
    assert sound.verdict != "fail"
    if sound.verdict == "inconclusive":
        assert "could hide" in sound.summary
        return
    error, tail = sound.rules_out.cdf_error, sound.rules_out.tail_mass
    # A pile of rounded draws is the heaviest cell, and the claim leaves it out by name.
    piled = "only counted" in sound.rules_out.statement
    for place, side in worst_places(law, dtype, options)[: 2 if piled else None]:
        # The draws just past one value become that value, which moves the CDF there by `error`.
        start, u = end_of_its_value(quantiles, place, side), rng.random(n)
        if 0 <= start + side * error <= 1:
            u[(side * (u - start) > 0) & (side * (u - start) < error)] = start
            assert run(u).verdict == "fail", (place, side)
    for side, cut in ((-1, tail), (1, 1 - tail)):
        # A cut takes the whole of the value that it falls on.
        start = end_of_its_value(quantiles, cut, -side) - side * 1e-6
        if 0 < start < 1 and not piled:
            u = rng.random(n)
            assert run(np.where(side * (u - start) > 0, start, u)).verdict == "fail", side


def test_the_claim_for_ordinary_draws_is_hoeffdings():
    n, threshold = 2**14, 1e-6 / 24
    claim = check(np.random.default_rng(1).normal(size=n), "norm()").subjects[0].rules_out
    least = (np.sqrt(np.log(2 / threshold) / 2) + np.sqrt(np.log(100) / 2)) / np.sqrt(n)
    assert least <= claim.cdf_error <= 1.06 * least
    assert -np.log(threshold) / n <= claim.tail_mass <= -3 * np.log(threshold) / n
    assert claim.statement.startswith(f"A CDF error of {claim.cdf_error:g} anywhere, a cut-off")


def test_a_pile_of_underflow_is_named_and_does_not_swell_the_claim():
    draws = np.random.default_rng(1).gamma(0.001, size=2**14)
    claim = check(draws, "gamma(0.001)").subjects[0].rules_out
    assert claim.cdf_error < 0.04
    assert re.search(r"49\.\d% of the law, were only counted", claim.statement)


def test_floats_too_coarse_for_the_law_give_no_pass():
    def coarse(rng, size):
        return rng.normal(1e9, 1, size).astype("f4")

    result = check(coarse, "norm(1e9, 1)", draws=2**12, seed=1)
    assert result.verdict == "inconclusive"
    assert "float32" in result.summary


def test_the_error_asked_for_is_not_missed_by_rounding():
    result = check("numpy.normal()", "norm()", cdf_error=0.0525, tolerance=0.04, seed=1)
    assert result.verdict == "pass"
    assert 0.05 < result.subjects[0].rules_out.cdf_error <= 0.0525
