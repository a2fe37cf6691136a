import math

import mpmath
import numpy as np
import pytest
from generator_examples import TABLE, TEN
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from drawcheck import generators as g

TOP = 1 - 2.0**-53
GRID = (np.arange(2000) + 0.37) / 2000


def run(method, u, size=None, meter=None):
    return method(g.ScriptedUniforms(u), size or len(u), meter)


def test_the_table_search_keeps_its_first_value_and_counts_each_cell():
    meter = g.Meter()
    u = [0, np.nextafter(0.2, 0), 0.2, 0.5, TOP]
    assert run(g.TableSearch(TABLE), u, meter=meter).tolist() == [1, 1, 2, 3, 4]
    assert meter.comparisons.amount == 11


@pytest.mark.parametrize(
    ("method", "mean"),
    [
        (g.TableSearch(TABLE), 2.85),
        (g.TableSorted(TABLE), 2.10),
        (g.PoissonSearch(0.5), 1.5),
        (g.PoissonSearch(700), 701),
        (g.PoissonMode(4), 2.5629),
        (g.PoissonMode(10), 3.5022),
        (g.PoissonMode(100), 8.9722),
        (g.PoissonMode(1000), 26.2292),
        (g.BinomialSearch(20, 0.3), 7),
        (g.BinomialSearch(20, 0.9), 3),
    ],
    ids=repr,
)
def test_expected_comparisons(method, mean):
    assert method.theory.comparisons.mean == pytest.approx(mean, abs=5e-5)


def test_the_mode_search_at_a_million():
    law, lam = g.PoissonMode(1e6).theory.comparisons, 10**6
    with mpmath.workdps(40):
        # For a whole λ, E|X − λ| = 2λ·p(λ).
        exact = 1 + 2 * lam * mpmath.exp(-lam) * mpmath.mpf(lam) ** lam / mpmath.factorial(lam)
    assert law.mean == pytest.approx(float(exact), rel=1e-12)
    assert law.approximation == 799


@pytest.mark.parametrize(
    "method",
    [
        *(g.PoissonSearch(lam) for lam in (0, 1e-300, 0.5, 37, 700)),
        *(g.PoissonMode(lam) for lam in (0, 0.5, 746, 1e6)),
        # qⁿ underflows in the last two.
        *(g.BinomialSearch(*given) for given in ((0, 0.3), (5, 0), (5000, 0.5), (10**12, 1e-9))),
        *(g.TableGuide(law) for law in (stats.poisson(1e5), stats.skellam(3, 8), stats.geom(0.01))),
        g.TableGuide(stats.binom(9, 0.5, loc=0.25)),
        g.TableGuide(stats.rv_discrete(values=([0.5, 7], [0.25, 0.75]))(loc=1)),
        g.DiscreteUniform(7),
    ],
    ids=repr,
)
def test_searches_invert_scipys_cdf(method):
    x = run(method, GRID)
    assert (method.law.pmf(x) > 0).all()
    assert (method.law.cdf(x - 1) <= GRID).all()
    assert (method.law.cdf(x) > GRID).all()


def test_the_reflected_binomial_runs_down_from_n():
    assert np.array_equal(run(g.BinomialSearch(50, 0.8), GRID), stats.binom(50, 0.8).isf(GRID))
    assert run(g.BinomialSearch(5, 1), [0, TOP]).tolist() == [5, 5]


@pytest.mark.parametrize("lam", [*np.geomspace(0.1, 700, 12), 1e6])
def test_the_poisson_sum_does_not_stall_below_the_largest_uniform(lam):
    method = g.PoissonSearch(lam) if lam <= 700 else g.PoissonMode(lam)
    largest = run(method, [TOP])[0]
    assert stats.poisson.sf(largest, lam) < 1e-12
    assert stats.poisson.sf(largest - 1, lam) > 1e-18


@settings(derandomize=True, deadline=None)
@given(st.lists(st.sampled_from([0, 1e-12, 1e-4, 0.3, 1]), min_size=1, max_size=40).filter(any))
def test_the_guide_finds_the_cell_that_the_search_finds(weights):
    p = np.array(weights) / sum(weights)
    edges = np.minimum(np.cumsum(p), TOP)
    u = np.concatenate([[0, TOP], edges, np.nextafter(edges, 0), GRID])
    found = run(g.TableGuide(p), u)
    assert np.array_equal(found, run(g.TableSearch(p), u))
    assert (p[found - 1] > 0).all()
    assert g.TableGuide(p).theory.comparisons.mean <= 1.25


def test_the_product_method_does_not_underflow_at_its_limit():
    # 2^−1009 is above e^−700, and 2^−1010 below.
    assert run(g.PoissonProduct(700), 0.5 + 1e-12 * np.arange(1010), 1)[0] == 1009
    assert run(g.PoissonProduct(0), [TOP, 0]).tolist() == [0, 0]


def test_geometric_at_the_ends_of_p():
    assert run(g.Geometric(1), [0, 0.5, TOP]).tolist() == [1, 1, 1]
    assert run(g.Geometric(1e-12), [0.5])[0] == math.floor(mpmath.log(2) * 10**12 - 0.35) + 1
    x = g.Geometric(1e-17)(np.random.default_rng(1), 20_000)
    assert stats.kstest(x * 1e-17, "expon").pvalue > 1e-6
    assert stats.chisquare(np.bincount(x % 64)).pvalue > 1e-6
    assert run(g.Geometric(1e-17), [0, TOP], 1)[0] > 0


@pytest.mark.parametrize("n", [1, 3, 2**31 - 1, 2**36 - 1, 2**36])
def test_discrete_uniform_reaches_both_ends(n):
    assert run(g.DiscreteUniform(n), [0, TOP]).tolist() == [1, n]


def test_table_rejection_bounds():
    assert g.TableRejection(TEN).theory.bound == pytest.approx(1.2)
    wasteful = g.TableRejection(TEN, c=3).theory
    assert (wasteful.bound, wasteful.best_bound_at) == (3, 2)
    with pytest.raises(ValueError, match="too small: f > c·g at x = 2"):
        g.TableRejection(TEN, c=1.1)(np.random.default_rng(1), 1)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: g.TableRejection([0.11, 0.12, 0.10, *TEN[3:]]), r"sum to 1\.01$"),
        (lambda: g.TableRejection([0.5, 0.5], proposal=[1, 0]), "never gives the value 2"),
        (lambda: g.TableRejection([0.5, 0.5], proposal=[1]), "1 in the proposal"),
        (lambda: g.TableSearch([1.5, -0.5]), "negative"),
        (lambda: g.TableSearch([]), "list of finite numbers"),
        (lambda: g.TableSearch([math.nan]), "list of finite numbers"),
        (lambda: g.TableSearch("ab"), "real numbers"),
        (lambda: g.TableSearch(TABLE, [1, 2]), "4 probabilities but 2 values"),
        (lambda: g.TableSearch(TABLE, [1, 2, 2, 3]), "differ"),
        (lambda: g.TableGuide(stats.zipf(1.01)), "use inversion"),
        (lambda: g.TableGuide(stats.randint(0, 10**9)), "use inversion"),
        (lambda: g.TableGuide(stats.norm()), "pmf"),
        (lambda: g.TableGuide(stats.poisson(-1)), "impossible parameters"),
        (lambda: g.PoissonSearch(746), r"use poisson_mode\(746\)"),
        (lambda: g.PoissonProduct(746), r"use poisson_mode\(746\)"),
        (lambda: g.PoissonMode(1e11), "up to 1e10"),
        (lambda: g.PoissonMode(-1), "at least 0"),
        (lambda: g.PoissonMode(math.nan), "finite"),
        (lambda: g.PoissonMode("4"), "must be a number"),
        (lambda: g.BinomialSearch(10**7, 0.5), "use table_guide"),
        (lambda: g.BinomialSearch(10, 1.5), "from 0 to 1"),
        (lambda: g.Geometric(0), "above 0"),
        (lambda: g.Geometric(1e-30), "use exponential"),
        (lambda: g.DiscreteUniform(2**60), "integers"),
    ],
)
def test_refusals(build, message):
    with pytest.raises(ValueError, match=message):
        build()
