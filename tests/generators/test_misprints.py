"""Each control is wrong in the way that it says, and claims to be right."""

import numpy as np
import pytest
from scipy import stats

from drawcheck import generators as g
from drawcheck.generators.misprints import MISPRINTS

N = 100_000


def draw(method, meter=None):
    return method(np.random.default_rng(3), N, meter)


def test_the_table_loses_its_first_value():
    method = MISPRINTS["misprint_table_search"]()
    assert set(draw(method)) == {2, 3, 4}
    assert method.law.pmf(1) == pytest.approx(0.2)
    assert method.theory.comparisons.mean == pytest.approx(2.85)


def test_the_trapezoid_puts_its_right_ramp_on_the_left():
    method = MISPRINTS["misprint_trapezoid"](16, 3)
    assert method.law.support() == (-5, 5)
    assert np.mean(draw(method) < -5) == pytest.approx(1 / 8, abs=0.005)


def test_polar_leans_positive():
    assert np.mean(draw(MISPRINTS["misprint_polar"]()) > 0) == pytest.approx(0.598, abs=0.008)


@pytest.mark.parametrize("lam", [0.5, 4, 100])
def test_the_misplaced_search_is_wrong_only_in_cost(lam):
    method, sound, meter = MISPRINTS["misprint_poisson_mode"](lam), g.PoissonMode(lam), g.Meter()
    assert np.array_equal(draw(method, meter), draw(sound))
    assert method.theory.comparisons.mean == sound.theory.comparisons.mean
    assert meter.comparisons.amount / N > 1.1 * sound.theory.comparisons.mean


@pytest.mark.parametrize("copula", [("clayton", 2), ("gumbel", 2), ("frank", 4), ("gaussian", 0.5)])
def test_the_copula_is_wrong_only_in_dependence(copula):
    method = MISPRINTS["misprint_copula"](*copula)
    x = draw(method)
    assert min(stats.kstest(column, "uniform").pvalue for column in x.T) > 1e-6
    cells, _ = np.histogramdd(method.law.rosenblatt(x), 6)
    assert stats.chisquare(cells.ravel()).pvalue < 1e-100
