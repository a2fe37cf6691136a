"""Laws that are known by their CDF alone, and have atoms or holes."""

from types import SimpleNamespace as Law

import numpy as np
import pytest
from scipy import special, stats

from drawcheck.validation import check


def clipped(x):
    return np.where(x < -1, 0, np.where(x >= 1, 1, special.ndtr(x)))


def tenths(mean, guard):
    return Law(cdf=lambda x: stats.poisson.cdf(np.floor(10 * x + guard), mean))


CASES = {
    "censored": (
        Law(cdf=lambda x: np.where(x < 0, 0, special.ndtr(x))),
        lambda g, n: g.normal(size=n).clip(0),
        lambda g, n: g.normal(size=n),
    ),
    "clipped": (
        Law(cdf=clipped),
        lambda g, n: g.standard_normal(n, "f4").clip(-1, 1),
        lambda g, n: g.normal(size=n),
    ),
    "atoms at the ends of a support": (
        Law(cdf=clipped, support=lambda: (-1, 1)),
        lambda g, n: g.normal(size=n).clip(-1, 1),
        lambda g, n: g.normal(size=n).clip(-0.9999, 0.9999),
    ),
    "a spike": (
        Law(cdf=lambda x: 0.9 * (x >= 0) + 0.1 * special.ndtr(x)),
        lambda g, n: g.normal(size=n) * (g.random(n) < 0.1),
        lambda g, n: g.normal(size=n) * np.where(g.random(n) < 0.1, 1, 1e-5),
    ),
    "two values": (
        Law(cdf=lambda x: 0.3 * (x >= 0.5) + 0.7 * (x >= 1.5)),
        lambda g, n: 0.5 + (g.random(n) < 0.7),
        lambda g, n: 0.5 + g.random(n),
    ),
    "tenths": (
        tenths(40, 1e-9),
        lambda g, n: g.poisson(40, n) / 10,
        lambda g, n: (g.poisson(40, n) + g.uniform(-0.4, 0.4, n)) / 10,
    ),
    "many tenths": (
        tenths(4000, 1e-9),
        lambda g, n: g.poisson(4000, n) / 10,
        lambda g, n: g.poisson(4020, n) / 10,
    ),
    "a pmf beside a smooth CDF": (
        Law(cdf=lambda k: 1 - 0.7**k, pmf=lambda k: 0.3 * 0.7 ** (k - 1)),
        lambda g, n: g.geometric(0.3, n),
        lambda g, n: g.exponential(-1 / np.log(0.7), n),
    ),
}


@pytest.mark.parametrize("draws", [5000, 2**18])
@pytest.mark.parametrize("name", CASES)
def test_the_atoms_are_checked_too(name, draws):
    law, sound, defective = CASES[name]
    (subject,) = check(sound, law, draws=draws, seed=1).subjects
    assert subject.verdict == "pass"
    assert subject.rules_out.cdf_error < 6 / draws**0.5
    assert check(defective, law, draws=draws, seed=1).verdict == "fail"


def test_a_law_of_two_short_decimals_is_not_taken_for_too_coarse_a_rounding():
    law, sound, _ = CASES["two values"]
    assert check(sound(np.random.default_rng(1), 1000), law).verdict == "pass"


def test_a_few_draws_in_a_hole_of_the_support_fail():
    rng, law = np.random.default_rng(1), stats.rv_histogram(([1, 0, 1], [0, 1, 2, 3]))
    draws = rng.random(2**18) + 2 * rng.integers(2, size=2**18)
    assert check(draws, law).verdict == "pass"
    draws[rng.integers(draws.size, size=10)] = rng.uniform(1.1, 1.9, 10)
    assert "10 draws between 1 and 2, where 0 were expected" in check(draws, law).summary
