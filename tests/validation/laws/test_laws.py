import math
import statistics
from pathlib import Path

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from drawcheck.validation import DrawcheckError, check
from drawcheck.validation.core.expressions import LONGEST_EXPRESSION, real_number, whole_number
from drawcheck.validation.laws.adapt import as_law
from drawcheck.validation.laws.cells.grid import build_grid
from drawcheck.validation.laws.parse import resolve_law
from drawcheck.validation.laws.precision import Precision, infer_precision


def law(text):
    return as_law(resolve_law(text, Path()))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e8", 10**8),
        ("2**31-1", 2**31 - 1),
        ("2^31-1", 2**31 - 1),
        ("0x5DEECE66D", 25214903917),
        ("1e30", 10**30),
        ("007", 7),
        ("1_000", 1000),
    ],
)
def test_whole_numbers_may_be_typed_in_many_ways(text, value):
    assert whole_number(text, "n") == value


@pytest.mark.parametrize("text", ["1.5", "many", "9**9**9", "", "1/0", "1e999", "True", "1,000"])
def test_other_text_is_no_whole_number(text):
    with pytest.raises(DrawcheckError, match="the count"):
        whole_number(text, "the count")


def test_constants_and_roots_can_be_written_out():
    assert real_number("sqrt(2*e/pi)", "c") == pytest.approx(1.315489)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("gama(2)", "Did you mean gamma"),
        ("normal(0, 1)", r"SciPy calls it norm\(loc=0, scale=1\)"),
        ("gamma(-1)", "impossible parameters"),
        ("norm(0, 0)", "impossible parameters"),
        ("norm(inf)", "impossible parameters"),
        ("binom(2.5, 0.5)", "impossible parameters"),
        ("randint(5, 5)", "between 1 and"),
        ("gamma()", r"gamma\(a, loc=0, scale=1\)"),
        ("norm(sd=2)", "no parameter 'sd'"),
        ("norm([0, 1])", "array of laws"),
        ("norm('a')", "must be numbers"),
        ("table([0.5, 0.51])", "sum to 1.01"),
        ("norm(", "cannot read"),
        ("norm(__import__('os').getpid())", "cannot read"),
        ("norm(" + "-" * 20_000 + "1)", "cannot read"),
        ("norm(" + " " * LONGEST_EXPRESSION + ")", "the limit is"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_law_is_refused_with_its_cause(text, words):
    with pytest.raises(DrawcheckError, match=words):
        law(text)


@pytest.mark.parametrize("z", [-7, 5, 7])
def test_the_poisson_tail_is_right_where_scipys_is_not(z):
    mean = 10**8
    k = mean + z * 10**4
    with mpmath.workdps(40):
        below = mpmath.gammainc(k + 1, mean, regularized=True)
        exact = float(below), float(1 - below)
    assert np.ravel(law("poisson(1e8)").evaluate(np.array([k]))) == pytest.approx(
        exact, rel=1e-8, abs=0
    )


@pytest.mark.parametrize(
    "text",
    [
        "chi(3, 1, 2)",
        "gengamma(2, -1.5, 1, 2)",
        "invgamma(3, 1, 2)",
        "nakagami(2, 1, 2)",
        "mielke(3, 2, 1, 2)",
    ],
)
def test_mended_laws_are_scipys_at_small_shapes(text):
    frozen = resolve_law(text, Path())
    points = frozen.ppf([0, 1e-6, 0.3, 0.999])
    assert law(text).evaluate(points)[0] == pytest.approx(frozen.cdf(points), rel=1e-9)


def test_the_stable_cdf_rises_where_scipys_stands_still():
    # A symmetric stable law has the density Γ(1 + 1/α)/π at its centre.
    below, _ = law("levy_stable(1.8, 0, loc=3, scale=2)").evaluate(np.array([2.998, 3.002]))
    assert np.diff(below) == pytest.approx(0.002 * math.gamma(1 + 1 / 1.8) / math.pi, rel=1e-3)


def test_the_stable_tail_is_levys_where_scipys_gives_out():
    far = np.array([1e5, 1e7, 1e12])
    assert law("levy_stable(0.5, 1)").evaluate(far)[1] == pytest.approx(stats.levy.sf(far))
    assert law("levy_stable(0.5, -1)").evaluate(-far)[0] == pytest.approx(stats.levy.sf(far))


@settings(max_examples=25)
@given(st.sampled_from(["gamma", "t", "weibull_min", "lognorm", "poisson"]), st.floats(-2, 3))
def test_cells_hold_all_of_the_probability_and_agree_with_scipy(name, power):
    frozen = getattr(stats, name)(10**power)
    grid = build_grid(as_law(frozen), Precision(), None)
    assert (np.diff(grid.edges) > 0).all()
    assert (grid.masses >= 0).all()
    assert grid.masses.sum() == pytest.approx(1, abs=1e-12)
    assert grid.below == pytest.approx(frozen.cdf(grid.edges), abs=1e-12)
    # The outer cells take what underflows, and a cell of one integer takes all that it has.
    assert (
        grid.masses[1:-1][(grid.widths[1:-1] > 1) | (not grid.law.discrete)].max(initial=0) < 1e-3
    )


class OnlyCdf:
    def cdf(self, x):
        return 1 - math.exp(-x) if x > 0 else 0.0


class Steps:
    def cdf(self, x):
        return stats.poisson.cdf(x, 3)


class Censored:
    def cdf(self, x):
        return np.where(x < 0, 0, stats.norm.cdf(x))


@pytest.mark.parametrize(
    ("claimed", "sound", "defective"),
    [
        (OnlyCdf(), lambda g, n: g.exponential(size=n), lambda g, n: g.exponential(1.1, n)),
        (Steps(), lambda g, n: g.poisson(3, n), lambda g, n: g.poisson(3, n) + 0.25),
        (
            Censored(),
            lambda g, n: g.normal(size=n).clip(0),
            lambda g, n: g.normal(0.1, 1, n).clip(0),
        ),
        (
            statistics.NormalDist(3, 2),
            lambda g, n: g.normal(3, 2, n),
            lambda g, n: g.normal(3, 2.2, n),
        ),
        (
            stats.Normal(mu=3, sigma=2),
            lambda g, n: g.normal(3, 2, n),
            lambda g, n: g.normal(3, 2.2, n),
        ),
        (stats.norm, lambda g, n: g.normal(size=n), lambda g, n: g.logistic(size=n)),
        ("poisson(4, loc=0.5)", lambda g, n: g.poisson(4, n) + 0.5, lambda g, n: g.poisson(4, n)),
        (
            "table([.3, .7], values=[.1, 2.5])",
            lambda g, n: g.choice([0.1, 2.5], n, p=[0.3, 0.7]).astype("f4"),
            lambda g, n: g.choice([0.1, 2.5], n),
        ),
        (
            "randint(0, 2**64)",
            lambda g, n: g.integers(2**64, size=n, dtype="u8"),
            lambda g, n: g.integers(2**63, size=n),
        ),
        (
            "randint(2**60, 2**60+6)",
            lambda g, n: 2**60 + g.integers(6, size=n),
            lambda g, n: 2**60 + g.integers(5, size=n),
        ),
        ("zipf(1.5)", lambda g, n: g.zipf(1.5, n), lambda g, n: g.zipf(1.5, n).clip(max=10**5)),
        (
            "betabinom(50, 2, 3)",
            lambda g, n: g.binomial(50, g.beta(2, 3, n)),
            lambda g, n: g.binomial(50, 0.4, n),
        ),
        (
            "vonmises(2, loc=1)",
            lambda g, n: g.vonmises(1, 2, n),
            lambda g, n: g.vonmises(1, 2.2, n),
        ),
        ("bernoulli(1)", lambda g, n: np.ones(n), lambda g, n: g.random(n) > 0.001),
    ],
)
def test_laws_of_every_form_tell_sound_from_defective(claimed, sound, defective):
    assert check(sound, claimed, draws=200_000, seed=1).verdict == "pass"
    assert check(defective, claimed, draws=200_000, seed=1).verdict == "fail"


@pytest.mark.parametrize(
    "cdf", [np.sin, np.negative, np.zeros_like, lambda x: x * np.nan, lambda x: 1 / 0]
)
def test_something_that_is_no_cdf_is_refused(cdf):
    broken = type("Broken", (), {"cdf": staticmethod(cdf)})()
    with pytest.raises(DrawcheckError, match="Broken"):
        check(np.zeros(100), broken)


@pytest.mark.parametrize(
    ("form", "expected"),
    [
        ("%.4f", {"decimals": 4}),
        ("%.6g", {"digits": 6}),
        ("%.2e", {"digits": 3}),
        ("%.0f", {"decimals": 0}),
        ("%.17g", {}),
    ],
)
def test_rounding_is_read_off_the_values_and_passes(form, expected):
    draws = np.char.mod(form, np.random.default_rng(1).normal(0, 3, 100_000)).astype(float)
    found = infer_precision(draws, typed=False)
    assert (found.decimals, found.digits) == (expected.get("decimals"), expected.get("digits"))
    assert check(draws, "norm(0, 3)").verdict == "pass"
    assert check(draws, "norm(0, 3.2)").verdict == "fail"


@pytest.mark.parametrize(
    ("form", "claimed"),
    [
        ("%g", stats.norm(5e6, 1e5)),
        ("%.3e", stats.norm(5e9, 1e8)),
        ("%.3g", stats.norm(60, 10)),
        ("%.16f", stats.gamma(0.1)),
        ("%.20f", stats.gamma(0.05)),
        ("%.6f", stats.rv_discrete(values=([1 / 3, 2 / 3], [0.5, 0.5]))),
    ],
)
def test_printed_draws_pass_at_any_magnitude(form, claimed):
    rng = np.random.default_rng(1)
    draws = claimed.ppf(rng.random(140_000))
    assert check(np.char.mod(form, draws).astype(float), claimed).verdict == "pass"
    assert check(np.char.mod(form, draws * 1.5).astype(float), claimed).verdict == "fail"


def test_rounding_by_multiplication_is_recognised():
    draws = np.rint(100 * np.random.default_rng(1).normal(size=10_000)) * 0.01
    assert infer_precision(draws, typed=True).decimals == 2


@pytest.mark.parametrize("claimed", [stats.poisson(2e7), stats.randint(0, 2**25)])
def test_float32_may_lose_the_last_bit_of_an_integer(claimed):
    assert check(claimed.rvs(2**21, random_state=1).astype("f4"), claimed).verdict == "pass"


def test_float16_keeps_its_subnormals():
    draws = np.random.default_rng(1).normal(0, 1e-4, 10_000)
    assert check(draws.astype("f2"), "norm(0, 1e-4)").verdict == "pass"
    assert check((draws / 5).astype("f2"), "norm(0, 1e-4)").verdict == "fail"


def test_rounding_cannot_be_claimed_for_integers():
    with pytest.raises(DrawcheckError, match="in full"):
        check(np.zeros(100), "poisson(3e6)", digits=6)


def test_a_function_that_rounds_has_to_say_so():
    def rounded(rng, size):
        return rng.normal(size=size).round(3)

    (subject,) = check(rounded, "norm()", draws=10**5, seed=1).subjects
    assert subject.verdict == "fail"
    assert "--decimals 3" in subject.likely_cause
    assert check(rounded, "norm()", draws=10**5, seed=1, decimals=3).verdict == "pass"


def test_coin_flips_do_not_pass_as_rounded_uniforms():
    assert (
        check(np.random.default_rng(1).integers(2, size=1000), "uniform()").verdict
        == "inconclusive"
    )
