"""Which values a law has: declared or guessed, shifted, wrapped, listed or rounded."""

import math
from types import SimpleNamespace as Law

import numpy as np
import pytest
from scipy import special, stats

from drawcheck.validation import DrawcheckError, check
from drawcheck.validation.laws.adapt import as_law
from drawcheck.validation.laws.precision import Precision, infer_precision


def mixed(share, rare, usual):
    return lambda g, n: np.where(g.random(n) < share, rare(g, n), usual(g, n))


def heaps(x, step, share):
    """A logistic law, with a share of it rounded to multiples of `step`."""
    rounded = special.expit((np.floor(x / step + 1e-9) + 0.5) * step)
    return (1 - share) * special.expit(x) + share * rounded


def logistic(rng, size):
    return rng.logistic(size=size)


def wrap(x, start):
    return (x - start) % (2 * math.pi) + start


class TwoModes(stats.rv_continuous):
    def _pdf(self, x):
        return (stats.norm.pdf(x) + stats.norm.pdf(x, 40)) / 2


SINGLES = np.float32([0.7, 1.1, 2.3])
CASES = {
    "narrow, and declared continuous": (
        stats.Normal(mu=2.9996, sigma=1e-5),
        lambda g, n: g.normal(2.9996, 1e-5, n),
        lambda g, n: np.full(n, 3.0),
    ),
    "narrow, and guessed": (
        Law(cdf=stats.norm(-3e-7, 1e-8).cdf),
        lambda g, n: g.normal(-3e-7, 1e-8, n),
        lambda g, n: g.normal(-3e-7, 1.1e-8, n),
    ),
    "rarely continuous": (
        Law(cdf=lambda x: 0.9997 * stats.binom.cdf(x, 9, 0.4) + 3e-4 * stats.uniform.cdf(x, 20, 5)),
        mixed(3e-4, lambda g, n: g.uniform(20, 25, n), lambda g, n: g.binomial(9, 0.4, n)),
        mixed(3e-4, lambda g, n: g.uniform(2, 7, n), lambda g, n: g.binomial(9, 0.4, n)),
    ),
    "many small atoms": (
        Law(cdf=lambda x: heaps(x, 0.01, 0.04)),
        mixed(0.04, lambda g, n: logistic(g, n).round(2), logistic),
        mixed(0.5, lambda g, n: logistic(g, n).round(1), logistic),
    ),
    "one small atom": (
        Law(cdf=lambda x: 0.9998 * special.expit(x) + 2e-4 * (x >= 0.3)),
        mixed(2e-4, lambda g, n: 0.3, logistic),
        mixed(2e-4, lambda g, n: 0.31, logistic),
    ),
    "a stride": (
        Law(cdf=lambda x: stats.randint.cdf(x / 1000, 0, 10**5)),
        lambda g, n: 1000 * g.integers(10**5, size=n),
        lambda g, n: 1000 * g.integers(95_000, size=n),
    ),
    "heaps on the hundreds": (
        Law(
            cdf=lambda x: (
                0.9 * stats.randint.cdf(x, 0, 10**7) + 0.1 * stats.randint.cdf(x / 100, 0, 10**5)
            )
        ),
        mixed(
            0.1,
            lambda g, n: 100 * g.integers(10**5, size=n),
            lambda g, n: g.integers(10**7, size=n),
        ),
        lambda g, n: g.integers(9 * 10**6, size=n),
    ),
    "no stride": (
        Law(cdf=lambda x: stats.randint.cdf(x, 0, 10**7)),
        lambda g, n: g.integers(10**7, size=n),
        lambda g, n: 2 * g.integers(5 * 10**6, size=n),
    ),
    "likely atoms under an endless tail": (
        Law(cdf=lambda x: 1 - (np.floor(np.maximum(x, 0)) + 1) ** -0.05),
        lambda g, n: np.floor(np.exp(g.exponential(20, n))),
        lambda g, n: np.floor(np.exp(g.exponential(20, n))).clip(3),
    ),
    "halves, with their masses called pdf": (
        Law(
            cdf=lambda x: stats.poisson.cdf(2 * x, 7),
            pdf=lambda x: np.exp(2 * x * math.log(7) - 7 - special.gammaln(2 * x + 1)),
        ),
        lambda g, n: g.poisson(7, n) / 2,
        lambda g, n: g.poisson(7.2, n) / 2,
    ),
    "a SciPy class with only a density": (
        TwoModes()(scale=2),
        lambda g, n: g.normal(80 * g.integers(2, size=n), 2),
        lambda g, n: g.normal(80 * g.integers(2, size=n), 2.2),
    ),
    "shifted by a fraction": (
        "betabinom(30, 4, 2, loc=-1000.3)",
        lambda g, n: g.binomial(30, g.beta(4, 2, n)).astype("f4") - 1000.3,
        lambda g, n: g.binomial(30, g.beta(4, 2, n)) - 999.3,
    ),
    "shifted by a half": (
        "hypergeom(30, 9, 14, loc=2.5)",
        lambda g, n: g.hypergeometric(9, 21, 14, n) + 2.5,
        lambda g, n: g.hypergeometric(9, 21, 14, n) + 2,
    ),
    "shifted past the digits of a float": (
        "poisson(3, loc=-10**18)",
        lambda g, n: g.poisson(3, n) - 10**18,
        lambda g, n: g.poisson(3, n) - (10**18 - 1),
    ),
    "shifted past the digits of float32": (
        "poisson(900, loc=10**8)",
        lambda g, n: (g.poisson(900, n) + 10**8).astype("f4"),
        lambda g, n: (g.poisson(990, n) + 10**8).astype("f4"),
    ),
    "counts too long for the floats of the CDF": (
        "binom(2**59, 1 - 2**-37)",
        lambda g, n: 2**59 - g.binomial(2**59, 2**-37, n),
        lambda g, n: 2**59 - g.binomial(2**59, 2**-37, n) + 2000,
    ),
    "a small arc": (
        "vonmises(1, loc=3, scale=0.25)",
        lambda g, n: wrap(3 + 0.25 * g.vonmises(0, 1, n), -math.pi),
        lambda g, n: wrap(3 + 0.26 * g.vonmises(0, 1, n), -math.pi),
    ),
    "degrees": (
        "vonmises(2, scale=180/pi)",
        lambda g, n: np.degrees(g.vonmises(0, 2, n)),
        lambda g, n: np.degrees(g.vonmises(0, 2.2, n)),
    ),
    "wrapped by SciPy": (
        "wrapcauchy(0.5, loc=1, scale=1.5)",
        stats.wrapcauchy(0.5, 1, 1.5),
        stats.wrapcauchy(0.5, 1.2, 1.5),
    ),
    "left unwrapped": (
        "wrapcauchy(0.5, loc=1)",
        lambda g, n: 1 + stats.wrapcauchy.ppf(g.random(n), 0.5),
        lambda g, n: 1 + stats.wrapcauchy.ppf(g.random(n), 0.6),
    ),
    "a table with a cancelled zero": (
        "table([0.25, 0.25, 0.25, 0.25], values=[-0.7, -0.6, 0, 0.1])",
        lambda g, n: g.choice([0, 1, 7, 8], n) * 0.1 - 0.7,
        lambda g, n: g.choice([-0.7, -0.6, 1e-9, 0.1], n),
    ),
    "a table in float32": (
        stats.rv_discrete(values=(SINGLES, [0.5, 0.25, 0.25])),
        lambda g, n: g.choice([0.7, 0.7, 1.1, 2.3], n),
        lambda g, n: g.choice([0.7, 0.7, 1.1, 2.30001], n),
    ),
    "draws that were float32": (
        "table([0.5, 0.25, 0.25], values=[0.7, 1.1, 2.3])",
        lambda g, n: g.choice(SINGLES, n, p=[0.5, 0.25, 0.25]).astype(float),
        lambda g, n: g.choice([0.7, 0.7, 1.1, 2.300001], n),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_each_kind_tells_sound_from_defective(name):
    law, sound, defective = CASES[name]
    result = check(sound, law, draws=2**17, seed=1)
    assert result.verdict == "pass", result.summary
    assert check(defective, law, draws=2**17, seed=1).verdict == "fail"


def test_one_fraction_among_integers_still_fails_a_guessed_law():
    draws = np.random.default_rng(1).poisson(5, 1000).astype(float)
    draws[7] += 0.5
    assert "not an integer" in check(draws, Law(cdf=stats.poisson(5).cdf)).summary


@pytest.mark.parametrize("dtype", ["f4", "f8", "i8"])
def test_one_draw_below_an_endless_range_of_integers_fails(dtype):
    draws = np.random.default_rng(1).poisson(2, 1000).astype(dtype)
    draws[7] = -1
    assert "below 0" in check(draws, "poisson(2)").summary


def test_an_angle_cannot_go_round_without_end():
    with pytest.raises(DrawcheckError, match="radians"):
        as_law(stats.vonmises(1, scale=1e6))


@pytest.mark.parametrize(
    ("rounding", "expected"),
    [
        (lambda x: x.round(3), Precision("float32", decimals=3)),
        (lambda x: np.rint(1000 * x) * np.float32(0.001), Precision("float32", decimals=3)),
        (lambda x: np.char.mod("%.7g", x).astype("f4"), Precision("float32", digits=7)),
        (lambda x: x.round(1), Precision("float32", decimals=1)),
        (lambda x: np.rint(10 * x) * np.float32(0.1), Precision("float32", decimals=1)),
        (lambda x: x, Precision("float32")),
        (lambda x: np.rint(1024 * x) / 1024, Precision("float32")),
    ],
)
def test_rounding_is_read_off_float32_values(rounding, expected):
    draws = np.random.default_rng(1).normal(1200, 100, 5000).astype("f4")
    assert infer_precision(rounding(draws), typed=True) == expected
