"""The tail probabilities, against exact computations, down to where the budget puts them."""

import itertools
import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from drawcheck.validation.battery.checks.chi_square import too_good
from drawcheck.validation.battery.checks.correlation import chain_tail
from drawcheck.validation.battery.checks.patterns import _gaps_between
from drawcheck.validation.core import nulls

LEVELS = 10.0 ** -np.arange(1, 14)


def assert_valid(p_values, chances):
    """P(p ≤ level) ≤ level at every level."""
    p_values, chances = np.asarray(p_values), np.asarray(chances)
    worst = max(chances[p_values <= level].sum() / level for level in LEVELS)
    assert worst <= 1 + 1e-9
    return worst


@pytest.mark.parametrize("z", [-7, 7])
def test_binomial_tails_hold_at_a_trillion_draws(z):
    n, p = 10**12, 1e-7
    k = round(n * p + z * math.sqrt(n * p))
    with mpmath.workdps(40):
        term = mpmath.binomial(n, k) * mpmath.mpf(p) ** k * (1 - mpmath.mpf(p)) ** (n - k)
    steps = k + np.sign(z) * np.arange(5000)
    ratios = (
        (n - steps) / (steps + 1) * p / (1 - p) if z > 0 else steps / (n - steps + 1) * (1 - p) / p
    )
    exact = float(term) * (1 + np.cumprod(ratios).sum())
    assert nulls.binomial_two_sided(k, n, p, p) == pytest.approx(2 * exact, rel=1e-6)


@given(st.integers(1, 10**6), st.floats(0, 1))
def test_clopper_pearson_is_scipys(n, share):
    k = round(n * share)
    expected = stats.binomtest(k, n).proportion_ci(0.99)
    assert nulls.clopper_pearson(k, n, 0.01) == pytest.approx(tuple(expected), rel=1e-5, abs=1e-11)


@pytest.mark.parametrize("mean", [1e-4, 3.0, 8192.0, 1e7])
def test_the_poisson_tail_is_exact_or_just_above(mean):
    k = math.ceil(mean + 6.5 * math.sqrt(mean) + 2)
    with mpmath.workdps(60):
        exact = float(1 - mpmath.gammainc(k, mean, regularized=True))
    assert exact * (1 - 1e-9) <= nulls.poisson_at_least(k, mean) <= exact * 1.01


def all_counts(n, cells):
    heads = np.array([c for c in itertools.product(range(n + 1), repeat=cells - 1) if sum(c) <= n])
    return np.column_stack([heads, n - heads.sum(1)])


@pytest.mark.parametrize(
    ("n", "chances"),
    [
        (40, [0.5, 0.5]),
        (1000, [0.02, 0.98]),
        (5000, [0.3, 0.7]),
        (60, [1 / 3] * 3),
        (200, [0.1, 0.1, 0.8]),
    ],
)
def test_chi_square_p_values_hold_over_every_possible_table(n, chances):
    counts, expected = all_counts(n, len(chances)), n * np.array(chances)
    masses = stats.multinomial.pmf(counts, n, chances)
    counts, masses = counts[masses > 1e-22], masses[masses > 1e-22]
    p_values = [nulls.likelihood_ratio(row, expected, len(chances) - 1)[1] for row in counts]
    assert assert_valid(p_values, masses) > 0.05
    assert_valid([too_good(row, expected).p_value for row in counts], masses)


@pytest.mark.parametrize(("cells", "each"), [(16, 20), (256, 20), (4096, 20), (4096, 1000)])
def test_chi_square_p_values_hold_near_1e_10_for_many_cells(cells, each):
    """Importance sampling from a Dirichlet mixture, which makes such rare tables common."""
    rng, n = np.random.default_rng(1), cells * each
    weight = each / (stats.chi2.isf(1e-10, cells - 1) / (cells - 1) - 1)
    counts = rng.multinomial(n, rng.dirichlet(np.full(cells, weight), 1500))
    log_mixture = (special.gammaln(counts + weight) - special.gammaln(weight)).sum(1)
    log_mixture += special.gammaln(cells * weight) - special.gammaln(cells * weight + n)
    ratios = np.exp(-n * math.log(cells) - log_mixture)
    p_values = np.array(
        [nulls.likelihood_ratio(c, np.full(cells, each * 1.0), cells - 1)[1] for c in counts]
    )
    assert 1e-14 < np.mean(ratios * (p_values <= 1e-10)) < 1e-10


def test_pearsons_statistic_would_not_have_held():
    counts = all_counts(1000, 2)
    p_values = stats.chisquare(counts, [20, 980], axis=1).pvalue
    assert stats.binom.pmf(counts[:, 0], 1000, 0.02)[p_values < 1e-10].sum() > 1e-8


@pytest.mark.parametrize("chance", [0.5, 0.01, 1e-6])
def test_the_bound_on_a_mean_holds_for_skewed_scores(chance):
    n, counts = 2000, np.arange(1300)
    p_values = [
        nulls.mean_two_sided(k / n - chance, n, [0, 1], [1 - chance, chance]) for k in counts
    ]
    assert assert_valid(p_values, stats.binom.pmf(counts, n, chance)) > 1e-3


@pytest.mark.parametrize("chance", [0.5, 0.05])
def test_the_bound_on_lagged_products_holds_for_a_chain_of_coins(chance):
    pairs, weights = 120, np.array([1 - chance, chance])
    scores = np.array([-chance, 1 - chance]) * 20
    # The exact law of the sum, by its last coin. Products are whole numbers with these scores.
    laws = [{0: weights[0]}, {0: weights[1]}]
    for _ in range(pairs):
        following = [{}, {}]
        for last, coin in itertools.product((0, 1), repeat=2):
            for total, mass in laws[last].items():
                key = total + round(scores[last] * scores[coin])
                following[coin][key] = following[coin].get(key, 0) + mass * weights[coin]
        laws = [{k: v for k, v in law.items() if v > 1e-19} for law in following]
    totals = sorted(laws[0].keys() | laws[1].keys())
    masses = [laws[0].get(total, 0) + laws[1].get(total, 0) for total in totals]
    p_values = [2 * chain_tail(total, pairs, scores, weights) for total in totals]
    assert assert_valid(p_values, masses) > 1e-3


def test_the_gaps_due_are_the_mean_over_every_placing_of_the_hits():
    n, hits = 14, 5
    (outcome,) = _gaps_between(np.arange(n) < hits, "")
    assert "1 gap of 9 or more" in outcome.detail
    placings = np.array(list(itertools.combinations(range(n), hits)))
    sizes = np.diff(placings, prepend=-1, append=n) - 1
    due = (sizes >= 9).sum(1).mean()
    assert outcome.expected == pytest.approx(due)
    assert outcome.p_value >= due


@given(st.integers(1, 400), st.integers(1, 400), st.floats(0, 1), st.floats(0, 1))
def test_the_hypergeometric_bound_is_above_the_exact_tail(n, other, own_share, other_share):
    own = round(n * own_share)
    pooled = own + round(other * other_share)
    law = stats.hypergeom(n + other, pooled, n)
    exact = min(1, 2 * law.cdf(own), 2 * law.sf(own - 1))
    bound = nulls.hypergeometric_two_sided(own, pooled, n, other)
    assert bound >= exact * (1 - 1e-9)
    assert exact > 1e-6 or bound <= 1.2 * exact


@pytest.mark.parametrize(
    ("pooled", "values", "n"),
    [
        ([100, 100, 100], [-1, 0, 1], 150),
        ([280, 30, 6], [0, 1, 9], 40),
        ([9, 200, 9], [0, 3, 4], 180),
    ],
)
def test_the_bound_on_a_split_of_scores_is_above_the_exact_tail(pooled, values, n):
    scores = np.array(values) - np.average(values, weights=pooled)
    splits = np.array(
        [
            (a, n - a - c, c)
            for a, c in itertools.product(range(pooled[0] + 1), range(pooled[2] + 1))
            if 0 <= n - a - c <= pooled[1]
        ]
    )
    chances, totals = stats.multivariate_hypergeom(pooled, n).pmf(splits), splits @ scores
    looseness = []
    for total in np.unique(totals[abs(totals) > 1e-6].round(9)):
        exact = 2 * chances[np.sign(total) * totals >= abs(total) - 1e-6].sum()
        bound = nulls.split_two_sided(total, n, scores, np.array(pooled, float))
        assert bound >= min(1, exact) * (1 - 1e-9)
        if 1e-9 < exact < 1e-3:
            looseness.append(bound / exact)
    assert np.median(looseness) < 15
