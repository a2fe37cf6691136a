import math
import statistics

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from drawcheck import generators as g

Z = stats.norm.ppf(0.975)


def rng():
    return np.random.default_rng(8)


@settings(derandomize=True, deadline=None)
@given(st.lists(st.integers(-99, 99), min_size=2), st.integers(0, 9), st.sampled_from([0, 10**14]))
def test_moments_merge_and_ignore_an_offset(values, cut, offset):
    values = [value + offset for value in values]
    left, right = g.RunningMoments(values[:cut]), g.RunningMoments()
    for value in values[cut:]:
        right.add(value)
    left.merge(right)
    assert left.n == len(values)
    assert left.mean == pytest.approx(statistics.mean(values), rel=1e-15, abs=1e-12)
    assert left.variance == pytest.approx(statistics.variance(values), rel=1e-12)


def test_moments_of_too_little_are_nan():
    assert math.isnan(g.RunningMoments().mean)
    assert math.isnan(g.RunningMoments([1]).standard_error)


def test_intervals_agree_with_scipy():
    x = rng().normal(size=12)
    student, plain = g.mean_interval(x, 0.9, student=True), g.mean_interval(x)
    expected = stats.ttest_1samp(x, 0).confidence_interval(0.9)
    assert (student.low, student.high) == pytest.approx(expected)
    assert (plain.low, plain.high) == pytest.approx(
        stats.norm.interval(0.95, x.mean(), stats.sem(x))
    )


@pytest.mark.parametrize("goal", [10, 0.19, 0.15, 0.05, 0.004])
def test_both_rules_stop_at_the_first_qualifying_n(goal):
    sampler = g.Exponential()
    x = sampler(rng(), 100_000)
    n = np.arange(30, x.size + 1)
    sums, squares = np.cumsum(x)[29:], np.cumsum(x * x)[29:]
    first = n[np.argmax(np.sqrt((squares - sums**2 / n) / (n - 1) / n) <= goal)]
    for found in (
        g.stop_on_error(sampler, rng(), goal),
        g.stop_on_width(sampler, rng(), 2 * Z * goal),
    ):
        assert (found.n, found.capped) == (first, False)
        assert found.high == pytest.approx(x[:first].mean() + Z * stats.sem(x[:first]))


def test_the_cap():
    free = g.stop_on_error(g.Exponential(), rng(), 0.05)
    assert g.stop_on_error(g.Exponential(), rng(), 0.05, cap=free.n) == free
    short = g.stop_on_error(g.Exponential(), rng(), 0.05, cap=free.n - 1)
    assert (short.n, short.capped) == (free.n - 1, True)
    assert g.stop_on_width(g.Pareto(), rng(), 1e-300, cap=1000).capped


@pytest.mark.parametrize(
    ("name", "function"),
    [("log", mpmath.log), ("exp", mpmath.exp), ("bell", lambda x: mpmath.exp(-x * x / 2))],
)
def test_the_known_integrals(name, function):
    known = g.INTEGRALS[name]
    assert known.value == pytest.approx(float(mpmath.quad(function, [known.a, known.b])), rel=1e-14)
    found = g.integrate(known.g, known.a, known.b, rng(), n=50_000)
    assert (found.n, found.capped) == (50_000, False)
    assert abs(found.value - known.value) < 5 * found.standard_error


def test_a_width_of_two_hundredths_takes_the_predicted_draws():
    found = g.integrate(np.exp, -2, 2, rng(), width=0.02)
    assert found.high - found.low <= 0.02
    assert found.n == pytest.approx(2.172e6, rel=0.01)


@pytest.mark.parametrize("size", [2, 1000, 40_001])
def test_the_trace_is_the_estimate_at_each_n(size):
    trace = g.integrate(np.exp, -2, 2, rng(), n=size).trace
    heights = 4 * np.exp(-2 + 4 * rng().random(size))
    assert trace.n[-1] == size
    assert (np.diff(trace.n) > 0).all()
    for n, *point in zip(*trace, strict=True):
        expected = g.mean_interval(heights[:n])
        assert point == pytest.approx([expected.value, expected.low, expected.high])


def test_a_uniform_of_zero_does_not_hit_the_pole():
    assert math.isfinite(g.integrate(np.log, 0, 1, g.ScriptedUniforms([0, 0.5]), n=2).value)


@pytest.mark.parametrize(("law", "coverage"), [(stats.norm(1), 0.9403), (stats.expon(), 0.917)])
def test_the_z_interval_under_covers_at_thirty(law, coverage):
    intervals = map(g.mean_interval, law.rvs((30_000, 30), random_state=rng()))
    assert np.mean([i.low <= 1 <= i.high for i in intervals]) == pytest.approx(coverage, abs=0.007)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: g.mean_interval([1]), "at least 2"),
        (lambda: g.mean_interval([1, math.nan]), "finite"),
        (lambda: g.mean_interval([1e200, -1e200]), "overflows"),
        (lambda: g.mean_interval([[1, 2], [3, 4]]), "flat"),
        (lambda: g.mean_interval([1, 2], 95), "between 0 and 1"),
        (lambda: g.stop_on_error(g.Polar(), rng(), 0), "above 0"),
        (lambda: g.stop_on_error(g.Polar(), rng(), 1, cap=29), "at least 30"),
        (lambda: g.stop_on_error(lambda _, n: [1], rng(), 1), "returned 1"),
        (lambda: g.stop_on_width(lambda _, n: [math.inf] * n, rng(), 1), "finite"),
        (lambda: g.integrate(np.exp, 0, 1, rng()), "either n or width"),
        (lambda: g.integrate(np.exp, 1, 0, rng(), n=5), "below b"),
        (lambda: g.integrate(np.exp, 0, math.inf, rng(), n=5), "finite"),
        (lambda: g.integrate(np.sum, 0, 1, rng(), n=5), "one value a point"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
