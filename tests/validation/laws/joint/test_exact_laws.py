"""The laws of views, against enumeration, SciPy and mpmath."""

import itertools
import operator

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from drawcheck.validation.laws.joint import shuffles
from drawcheck.validation.laws.joint.intervals import Interval
from drawcheck.validation.laws.joint.permutations import Permutation
from drawcheck.validation.laws.joint.quantiles import cut_at_once
from drawcheck.validation.laws.joint.spheres import AngleFromMean
from drawcheck.validation.laws.joint.subsets import Subset, every_pick
from drawcheck.validation.laws.joint.urns import urn_masses
from drawcheck.validation.laws.joint.views import Rows
from drawcheck.validation.laws.precision import Precision


@pytest.mark.parametrize(
    ("law", "outcomes"),
    [
        (Permutation(2), itertools.permutations(range(2))),
        (Permutation(7), itertools.permutations(range(7))),
        (Permutation(7, 3), itertools.permutations(range(7), 3)),
        (Permutation(5, weights=[3, 1, 4, 1, 5]), itertools.permutations(range(5))),
        (Subset(11, 4), itertools.combinations(range(11), 4)),
        (Subset(7, 6), itertools.combinations(range(7), 6)),
    ],
)
def test_tabulated_views_have_the_law_that_enumeration_gives(law, outcomes):
    every = np.array(list(outcomes))
    chances = np.full(len(every), 1 / len(every))
    if law.weights is not None:
        picked = np.array([3, 1, 4, 1, 5])[every]
        chances = (picked / np.cumsum(picked[:, ::-1], axis=1)[:, ::-1]).prod(axis=1)
    rows = Rows(every, Precision(), np.random.default_rng(0))
    tabulated = [views for views in law.views(every[:0]) if isinstance(views.law, np.ndarray)]
    # The picks with their repeats put back are random, and have a test of their own.
    tabulated = [views for views in tabulated if views.unit != "pick"]
    assert len(tabulated) >= 3
    for views in tabulated:
        masses = np.broadcast_to(views.law, (views.count, views.law.shape[-1]))
        values = np.reshape(views.read(rows), (len(every), -1)).astype(int)
        for column, own in zip(values.T, masses, strict=True):
            assert np.bincount(column, chances, own.size) == pytest.approx(own / own.sum())


@pytest.mark.parametrize("weights", [None, [30.0, 1, 4, 1, 5]])
def test_picks_with_their_repeats_put_back_are_independent_picks(weights):
    rng, shares = np.random.default_rng(1), np.ones(5) if weights is None else np.array(weights)
    draws = np.argsort(rng.exponential(size=(10**5, 5)) / shares)[:, :3]
    # A subset may come in any order.
    draws = np.sort(draws) if weights is None else draws
    views = every_pick(Permutation(5, 3, weights))
    triples = views.read(Rows(draws, Precision(), rng)) @ [25, 5, 1]
    expected = np.einsum("i,j,k", shares, shares, shares).ravel() / shares.sum() ** 3 * len(draws)
    assert stats.chisquare(np.bincount(triples, minlength=125), expected).pvalue > 1e-4


def test_a_case_is_named_as_what_was_drawn():
    for law, draw, words in [
        (Subset(11, 4), [9, 2, 10, 4], "the subset {2, 4, 9, 10} is drawn"),
        (Permutation(5), [3, 0, 4, 2, 1], "the order is 3, 0, 4, 2, 1"),
    ]:
        (whole,) = (views for views in law.views(np.empty(0)) if views.check == "whole")
        (case,) = whole.read(Rows(np.array([draw]), Precision(), np.random.default_rng(0)))
        assert whole.says(0, int(case)) == words


def test_the_statistics_of_a_large_shuffle_have_their_known_moments():
    n = 3000
    inverses = 1 / np.arange(1, n + 1)
    for masses, mean, variance in [
        (shuffles.ascent_masses(n), (n - 1) / 2, (n + 1) / 12),
        (shuffles.cycle_masses(n), inverses.sum(), (inverses - inverses**2).sum()),
        (shuffles.fixed_point_masses(n), 1, 1),
    ]:
        values = np.arange(masses.size)
        found = masses.sum(), masses @ values, masses @ (values - mean) ** 2
        assert found == pytest.approx((1, mean, variance), rel=1e-10)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(1, 40), st.integers(0, 40), st.integers(1, 40))
def test_urns_agree_with_scipy(n, a, b):
    for step, law in [
        (0, stats.binom(n, a / (a + b))),
        (1, stats.betabinom(n, a, b) if a else None),
        (-1, stats.hypergeom(a + b, a, n) if n <= a + b else None),
    ]:
        if law is not None:
            (masses,) = urn_masses(n, a, b, step)
            assert masses == pytest.approx(law.pmf(np.arange(masses.size)), rel=1e-9, abs=1e-300)


@pytest.mark.parametrize(("dimension", "kappa"), [(2, 0.3), (3, 1e6), (7, 5), (300, 40)])
def test_the_angle_from_the_mean_direction(dimension, kappa):
    law = AngleFromMean(dimension, kappa)
    points = np.linspace(law.ends[0], law.ends[-1], 9)

    def density(t):
        return mpmath.exp(kappa * (mpmath.cos(t) - 1)) * mpmath.sin(t) ** (dimension - 2)

    with mpmath.workdps(25):
        top = max(map(density, points))
        parts = [
            mpmath.quad(lambda t: density(t) / top, pair) for pair in itertools.pairwise(points)
        ]
        whole = (
            mpmath.besseli(dimension / 2 - 1, kappa) * mpmath.exp(-kappa) * mpmath.sqrt(mpmath.pi)
        )
        whole *= mpmath.gamma((dimension - 1) / 2) * (2 / mpmath.mpf(kappa)) ** (dimension / 2 - 1)
        exact = np.cumsum([float(part * top / whole) for part in parts])
    assert law.cdf(points[1:]) == pytest.approx(exact, abs=1e-11)


@pytest.mark.parametrize(
    "law",
    [
        stats.gamma([0.05, 1, 1e6]),
        stats.cauchy([-1e9, 0, 5], [1, 1e-9, 1e9]),
        stats.poisson([1e-3, 7, 1e8]),
    ],
)
def test_cells_are_fine_and_have_the_laws_own_cdf(law):
    with np.errstate(all="ignore"):
        cuts = cut_at_once(law, 256, 1e-7, Precision(), np.zeros_like, np.zeros(3))
    assert cuts.below[:, 1:-1] == pytest.approx(law.cdf(cuts.edges.T).T, abs=1e-15)
    assert cuts.hidden.max() < 3 / 256


ENDS = st.lists(st.floats(-100, 100), min_size=3, max_size=3).map(sorted)


@settings(max_examples=100, derandomize=True, deadline=None)
@given(ENDS, ENDS)
def test_an_interval_holds_the_result_of_any_values_within_it(one, other):
    x, y = (Interval(np.array(ends[:1]), np.array(ends[2:])) for ends in (one, other))
    a, b = one[1], other[1]
    results = [(op(x, y), op(a, b)) for op in (operator.add, operator.sub, operator.mul)]
    with np.errstate(all="ignore"):
        results += [(x.squared(), a * a), *([(x / y, a / b)] if b > 0 else [])]
    assert not any(interval.misses(value).any() for interval, value in results)


def test_neither_end_is_a_fault_until_the_draws_show_where_items_start():
    def faults(law, first, later):
        rows = Rows(np.array([later]), Precision(), np.random.default_rng(0))
        return [
            what
            for what, mask in law.settled(np.array([first]), Precision()).faults(rows)
            if mask.any()
        ]

    assert faults(Subset(100, 3), [5, 6, 7], [5, 99, 100]) == []
    assert faults(Subset(100, 3), [0, 6, 7], [5, 9, 100]) == ["outside the items 0 to 99"]
    assert faults(Subset(100, 3), [5, 6, 100], [0, 8, 9]) == ["outside the items 1 to 100"]
    assert faults(Permutation(5, 2, [5, 4, 3, 2, 1]), [1, 2], [0, 1]) == []
