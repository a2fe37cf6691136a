"""Densities and mass functions of single values, against SciPy's CDFs."""

import math
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from drawcheck.validation import Density, DrawcheckError, check
from drawcheck.validation.laws.integration.integrated import integrated_law
from drawcheck.validation.laws.logdensity import LogDensity

POSITIVE = (0, math.inf)
BELL = Density(lambda x: -x * x / 2)


def integrated(thing, draws=(), more=False):
    return integrated_law(LogDensity.of(thing, "it")).informed(np.asarray(draws), more)


def assert_matches(law, exact, most_slack=1e-9):
    points = np.sort(exact.rvs(size=200, random_state=2))
    below, above = law.evaluate(points)
    assert law.cdf_error <= most_slack
    assert below == pytest.approx(exact.cdf(points), abs=law.cdf_error + 1e-10)
    assert above == pytest.approx(exact.sf(points), abs=law.cdf_error + 1e-10)


def normal(rng, size):
    return rng.normal(size=size)


@pytest.mark.parametrize(
    "exact",
    [
        stats.norm(1e6, 1e-3),
        stats.norm(0, 1e-200),
        stats.t(0.1),
        stats.pareto(0.02),
        stats.gamma(0.01),
        stats.beta(0.05, 0.05),
        stats.dgamma(0.1),
        stats.laplace(0.3),
        stats.lognorm(20),
        stats.uniform(1e9, 1),
    ],
    ids=lambda law: f"{law.dist.name}{law.args}",
)
def test_far_modes_heavy_tails_poles_and_kinks(exact):
    draws = exact.rvs(size=500, random_state=1)
    assert_matches(integrated(Density(exact.logpdf, support=exact.support()), draws), exact)


@pytest.mark.parametrize(
    "exact",
    [stats.poisson(3), stats.geom(1e-9), stats.yulesimon(0.5), stats.dlaplace(0.2)],
    ids=lambda law: law.dist.name,
)
def test_mass_functions_of_any_width(exact):
    thing = SimpleNamespace(logpmf=exact.logpmf, support=exact.support)
    assert_matches(integrated(thing, exact.rvs(size=500, random_state=1)), exact)


@pytest.mark.parametrize(
    ("thing", "exact", "most_slack"),
    [
        (SimpleNamespace(pdf=lambda x: 1e-200 * math.exp(-x * x / 2)), stats.norm(), 1e-9),
        (SimpleNamespace(logpdf=lambda x: 1e9 - x * x / 2), stats.norm(), 1e-5),
        (Density(lambda x: -(np.float32(x) ** 2) / 2), stats.norm(), 1e-5),
        (Density(lambda x: -(((x - 1e6) / 1e-3) ** 2) / 2), stats.norm(1e6, 1e-3), 1e-9),
        (Density(lambda x: 0.0, support=(2, 5)), stats.uniform(2, 3), 1e-9),
        (SimpleNamespace(pdf=stats.uniform(0.3, 1).pdf), stats.uniform(0.3, 1), 1e-9),
        (Density(stats.dgamma(0.5, 0.3).logpdf), stats.dgamma(0.5, 0.3), 1e-4),
        (SimpleNamespace(pdf=lambda x: (1 + x**2 / 0.05) ** -0.525), stats.t(0.05), 1e-9),
        (SimpleNamespace(pmf=lambda k: 3**k / math.factorial(k)), stats.poisson(3), 1e-9),
        (SimpleNamespace(pmf=np.array([1, 3]).take, support=(0, 1)), stats.bernoulli(0.75), 1e-9),
    ],
)
def test_formulas_as_people_write_them_need_no_draws(thing, exact, most_slack):
    assert_matches(integrated(thing), exact, most_slack)


@settings(max_examples=15)
@given(st.floats(0.05, 50), st.floats(-30, 30), st.floats(-500, 500))
def test_neither_a_scale_nor_a_constant_matters(shape, exponent, constant):
    exact = stats.gamma(shape, scale=2.0**exponent)
    assert_matches(
        integrated(Density(lambda x: exact.logpdf(x) + constant, support=POSITIVE)), exact
    )


@pytest.mark.parametrize(
    ("thing", "words"),
    [
        (Density(lambda x: 0 * x), "without limit towards -inf"),
        (Density(lambda x: -x), "give it a support"),
        (Density(lambda x: -np.log(x), support=(0, 1)), "without limit towards 0"),
        (Density(lambda x: -np.log(abs(x - 0.3)), support=(0, 1)), "near 0.3"),
        (SimpleNamespace(pmf=lambda k: 1 / k, support=(1, math.inf)), "towards inf"),
        (SimpleNamespace(pdf=lambda x: 0 * x), "wherever it was tried"),
        (Density(lambda x: x.missing), "raised AttributeError"),
        (Density(abs, support=(3, 1)), "is empty"),
        (SimpleNamespace(pdf=abs, dimension=0), "whole number from 1"),
    ],
)
def test_what_is_no_law_gets_an_error(thing, words):
    with pytest.raises(DrawcheckError, match=words):
        integrated(thing)


def test_a_formula_without_a_value_at_the_draws_blames_nobody():
    with pytest.raises(DrawcheckError, match="NaN, negative or infinite at the draw"):
        check(normal, Density(lambda x: np.log(x) - x), draws=1000, seed=1)


def test_a_slightly_wide_sampler_fails_and_a_right_one_passes():
    right = check(normal, BELL, draws=2**16, seed=1).subjects[0]
    assert right.verdict == "pass"
    assert "computed from its density" in " ".join(right.notes)
    assert check(lambda rng, size: rng.normal(0, 1.04, size), BELL, draws=2**16).verdict == "fail"


@pytest.mark.parametrize("place", [0.123, 777.0])
@pytest.mark.parametrize(("share", "verdict"), [(0.01, "pass"), (0.02, "fail")])
def test_a_spike_that_only_the_draws_can_find_is_weighed(place, share, verdict):
    def sampler(rng, size):
        return np.where(rng.random(size) < share, rng.normal(place, 1e-8, size), normal(rng, size))

    def pdf(x):
        return 0.99 * stats.norm.pdf(x) + 0.01 * stats.norm.pdf(x, place, 1e-8)

    assert check(sampler, SimpleNamespace(pdf=pdf), draws=2**16, seed=1).verdict == verdict


def test_a_far_mode_that_the_sampler_forgets_is_found():
    law = Density(lambda x: np.logaddexp(-x * x / 2, -3 - (x - 5000) ** 2 / 2))
    assert check(normal, law, draws=2**14, seed=1).verdict == "fail"


def test_thousands_of_jumps_are_integrated():
    weights = np.random.default_rng(1).dirichlet(np.ones(3000))
    law = Density(lambda x: np.log(weights[np.minimum(x.astype(int), 2999)]), support=(0, 3000))
    exact = stats.rv_histogram((weights, np.arange(3001)), density=True)
    assert_matches(integrated(law, exact.rvs(size=2**14, random_state=1)), exact, 1e-6)


def test_draws_that_are_few_floats_apart_leave_the_integral_whole():
    exact = stats.norm(1e9, 1e-3)
    law = integrated(Density(exact.logpdf), exact.rvs(size=2**14, random_state=1))
    # The error may be the probability of one float.
    assert_matches(law, exact, exact.pdf(1e9) * np.spacing(1e9))


@pytest.mark.parametrize(("drawn", "verdict"), [([2, 3, 5], "pass"), ([3, 2, 5], "fail")])
def test_an_array_of_probabilities_is_a_law(drawn, verdict):
    draws = np.random.default_rng(1).choice(3, 2**12, p=np.divide(drawn, 10))
    assert check(draws, np.array([0.2, 0.3, 0.5]), seed=1).verdict == verdict


def test_later_draws_may_find_a_mode_that_the_first_did_not():
    draws = stats.norm.rvs(size=10**5, random_state=1)
    # No draw falls in a mode of this mass once in 1e10 runs.
    assert integrated(BELL, draws, more=True).cdf_error > math.log(1e10) / draws.size


def test_density_loads_without_scipy():
    code = "import sys; from drawcheck.validation import Density; print('scipy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
