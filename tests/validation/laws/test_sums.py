"""Sums and integrals of densities, and the CDFs that stand in for SciPy's."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from drawcheck.validation import check
from drawcheck.validation.laws.adapt import as_law
from drawcheck.validation.laws.integration.quadrature import integrate, rule


@settings(max_examples=40)
@given(st.integers(-1000, 1000), st.integers(0, 3000), st.integers(0, 6))
def test_the_rule_sums_a_polynomial_exactly(left, width, degree):
    ends = np.array([left]), np.array([left + width])
    (mass,), _ = rule(lambda k: (k + 1001.0) ** degree, *ends)
    exact = sum((k + 1001) ** degree for k in range(left + 1, left + width + 1))
    assert mass == pytest.approx(exact, rel=1e-12)


def test_an_integral_can_span_hundreds_of_decades():
    ends = np.array([1e-200]), np.array([1e100])
    pieces = integrate(lambda x: 1 / x, *ends, np.zeros(1), 1e-4, 2**14)
    assert pieces.settled.all()
    assert pieces.mass.sum() == pytest.approx(300 * math.log(10), rel=1e-6)


def test_a_log_series_is_summed_far_past_any_list():
    p, points = 1 - 2.0**-30, [5, 10**7, 10**9, 2 * 10**10]
    # The terms beyond k sum to the integral of u**k/(1 − u) from 0 to p.
    tails = [
        mpmath.quad(
            lambda v, k=k: mpmath.exp(-(k + 1) * v) / -mpmath.expm1(-v),
            [-mpmath.log(p) * 2**j for j in range(0, 40)],
        )
        for k in points
    ]
    exact = [float(tail) / (30 * math.log(2)) for tail in tails]
    assert as_law(stats.logser(p)).evaluate(np.array(points))[1] == pytest.approx(exact, rel=1e-7)
    assert check(lambda g, n: g.logseries(p, n), stats.logser(p), draws=2**17, seed=1)
    capped = check(
        lambda g, n: g.logseries(p, n).clip(max=2**31), stats.logser(p), draws=2**17, seed=1
    )
    assert capped.verdict == "fail"


def test_a_huge_urn_is_summed_exactly():
    good, bad = 2**50, 2**49
    ways = [math.comb(good, k) * math.comb(bad, 12 - k) for k in range(13)]
    exact = [sum(ways[: k + 1]) / sum(ways) for k in range(13)]
    below, _ = as_law(stats.hypergeom(good + bad, good, 12)).evaluate(np.arange(13))
    assert below == pytest.approx(exact, rel=1e-11)


@pytest.mark.parametrize(
    ("frozen", "same"),
    [
        (stats.betabinom(10**9, 1, 1), stats.randint(0, 10**9 + 1)),
        (stats.betabinom(10, 1e14, 1e14), stats.binom(10, 0.5)),
        (stats.betanbinom(1, 0.5, 1), stats.yulesimon(0.5, loc=-1)),
        (stats.nhypergeom(40, 12, 5), stats.nhypergeom(40, 12, 5)),
        (stats.skellam(2e5, 3e4), stats.skellam(2e5, 3e4)),
        (stats.binom(10**13, 0.3), stats.binom(10**13, 0.3)),
    ],
    ids=lambda frozen: frozen.dist.name,
)
def test_a_summed_law_agrees_with_another_form_of_it(frozen, same):
    points = same.ppf([0.01, 0.3, 0.9]).astype(np.int64)
    assert as_law(frozen).evaluate(points)[0] == pytest.approx(same.cdf(points), abs=1e-8)


def test_stable_laws_at_alpha_one_are_cauchys_and_landaus():
    points = np.array([-1e6, -30, -2, 0, 0.5, 9, 11, 500, 1e8])
    for beta, same in ((0, stats.cauchy), (1, stats.landau)):
        below, _ = as_law(stats.levy_stable(1, beta)).evaluate(points)
        assert below == pytest.approx(same.cdf(points), abs=1e-6)


@pytest.mark.parametrize(("alpha", "beta"), [(1, 0.5), (0.97, -0.9)])
def test_skewed_stable_laws_near_one_tell_sound_from_defective(alpha, beta):
    law = stats.levy_stable(alpha, beta, 2, 3)
    assert check(law, draws=2**14, seed=1).verdict == "pass"
    assert check(stats.levy_stable(alpha, beta, 3, 3), law, draws=2**14, seed=1).verdict == "fail"
