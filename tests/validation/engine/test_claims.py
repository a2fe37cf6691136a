"""What a pass on structured draws rules out is planted at that very size, and must be caught."""

import re

import numpy as np
import pytest
from scipy import stats

from drawcheck.validation import check, compare

N = 2**12
LAWS = {
    "normal": stats.norm(1, 2),
    "gamma": stats.gamma(0.3),
    "poisson": stats.poisson(2),
    "wide integers": stats.geom(1e-6),
    "coin": stats.bernoulli(0.5),
    "rare events": stats.bernoulli(0.02),
    "rare counts": stats.poisson(0.05),
}
WIDTHS = [4, pytest.param(70, marks=pytest.mark.slow)]


def batch_of(law, width):
    """Laws that differ a little, so that a wide batch is cut all at once. The first two do not."""
    factors = 1 + 1e-6 * np.maximum(np.arange(width) - 1, 0)
    return law.dist(law.args[0] * factors, *law.args[1:])


def quantiles(law, uniforms):
    values = law.ppf(uniforms)
    return values.astype(int) if hasattr(law, "pmf") else values


def claimed(words, subject):
    found = re.search(f"{words} ([-.e0-9]+?)[,. ] ?[a-zA-Z]", subject.rules_out.statement)
    return found and float(found[1])


def with_cdf_error(uniforms, law, error, level):
    """The values of column 1 just past one value become that value, or the reverse."""
    u, edge = uniforms.copy(), law.cdf(law.ppf(level))
    side = 1 if edge + error <= 1 else -1
    moved = (side * (u[:, 1] - edge) > 0) & (side * (u[:, 1] - edge) < error)
    u[moved, 1] = edge - side * 1e-9
    return u


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize("name", LAWS)
def test_a_cdf_error_in_one_element(name, width):
    law, rng = batch_of(LAWS[name], width), np.random.default_rng(1)

    def draws(error=0.0, level=0.5):
        return quantiles(law, with_cdf_error(rng.random((N, width)), LAWS[name], error, level))

    one, two = (run.subjects[0] for run in (check(draws(), law), compare([draws(), draws()])))
    assert (one.verdict, two.verdict) == ("pass", "pass")
    assert one.rules_out.cdf_error < 0.12
    for level in (0.3, 0.5):
        assert check(draws(one.rules_out.cdf_error, level), law).verdict == "fail"
        gap = claimed("gap between the CDFs of", two)
        assert compare([draws(gap, level), draws()]).verdict == "fail"


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize("name", LAWS)
def test_a_rank_correlation_between_two_elements(name, width):
    law, rng = batch_of(LAWS[name], width), np.random.default_rng(1)

    def draws(share):
        """Column 1 is column 0 in this share of the rows, which is then their correlation."""
        x = quantiles(law, rng.random((2 * N, width)))
        x[:, 1] = np.where(rng.random(2 * N) < share, x[:, 0], x[:, 1])
        return x

    size = claimed("rank correlation of", check(draws(0), law).subjects[0])
    assert size < 0.7
    # Without the order of the rows, only the correlation can catch it.
    for _ in range(3):
        assert check(draws(size), law, fit_only=True).summary.startswith("dependence")


def test_no_correlation_is_claimed_of_events_that_are_too_rare():
    draws = np.random.default_rng(1).random((N, 3)) < [0.5, 0.5, 1e-4]
    (subject,) = check(draws, "bernoulli([0.5, 0.5, 1e-4])").subjects
    assert (subject.verdict, claimed("rank correlation of", subject)) == ("pass", None)


@pytest.mark.parametrize("name", ["normal", "poisson", "wide integers"])
def test_a_cut_off_tail_in_one_element(name):
    law, rng = batch_of(LAWS[name], 4), np.random.default_rng(1)
    mass = check(quantiles(law, rng.random((N, 4))), law).subjects[0].rules_out.tail_mass
    u = rng.random((N, 4))
    # A cut takes the whole of the value that it falls on.
    u[:, 1] *= LAWS[name].cdf(LAWS[name].ppf(1 - mass) - hasattr(law, "pmf"))
    assert check(quantiles(law, u), law).verdict == "fail"


@pytest.mark.parametrize("name", ["normal", "coin", "rare events"])
def test_an_error_that_the_pooled_elements_share(name):
    law, rng = batch_of(LAWS[name], 40), np.random.default_rng(1)
    sound = check(quantiles(law, rng.random((N, 40))), law, fit_only=True).subjects[0]
    error = float(re.search(r"error of (\S+) in the pooled", sound.rules_out.statement)[1])
    u = rng.random((N, 40))
    edge = LAWS[name].cdf(LAWS[name].median())
    u[(u < edge) & (u > edge - error)] = edge + 1e-3
    assert check(quantiles(law, u), law, fit_only=True).verdict == "fail"


def test_an_error_in_a_computed_quantity():
    def shuffles(share):
        """This share of all the draws has item 0 first, beyond the quarter that should."""
        x = np.random.default_rng(1).random((N, 4))
        x[np.random.default_rng(2).random(N) < share / 0.75, 0] = -1
        return x.argsort()

    error = check(shuffles(0), "permutation(4)").subjects[0].rules_out.cdf_error
    assert check(shuffles(error), "permutation(4)").verdict == "fail"
