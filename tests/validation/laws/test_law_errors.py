"""A CDF that is wrong somewhere neither fails a sound sampler nor excuses a defective one."""

import math
from types import SimpleNamespace as Law

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from drawcheck.validation import DrawcheckError, check
from drawcheck.validation.laws.adapt import as_law
from drawcheck.validation.laws.cells.grid import build_grid
from drawcheck.validation.laws.cells.law_errors import NOT_JUDGED
from drawcheck.validation.laws.precision import Precision


def run(sampler, law, draws=2**17):
    (subject,) = check(sampler, law, draws=draws, seed=1).subjects
    return subject


def doubts(subject):
    return [note for note in subject.notes if note.startswith(NOT_JUDGED)]


def normal(rng, size):
    return rng.normal(size=size)


def student(rng, size, df):
    """Z/√(χ²/df), with the chi-square in logarithms, since it would underflow."""
    logs = np.log(rng.chisquare(df + 2, size)) - 2 * rng.exponential(size=size) / df
    return normal(rng, size) * np.exp((math.log(df) - logs) / 2)


def flat_topped(rng, size, power):
    return rng.gamma(1 + 1 / power, size=size) ** (1 / power) * rng.uniform(-1, 1, size)


AWKWARD = {
    "stands still at the centre": ("gennorm(120)", lambda g, n: flat_topped(g, n, 120), True),
    "overflows in the tails": ("t(0.025)", lambda g, n: student(g, n, 0.025), True),
    "wobbles in the bulk": ("beta(2e11, 2e11)", lambda g, n: g.beta(2e11, 2e11, n), None),
    "NaN among subnormals": (
        "ncx2(0.02, 1)",
        lambda g, n: g.noncentral_chisquare(0.02, 1, n),
        None,
    ),
    "loses digits": ("truncnorm(-1e-6, 1e-6)", lambda g, n: g.uniform(-1e-6, 1e-6, n), None),
    "takes the density with it": (
        "ncf(100, 0.02, 2000)",
        lambda g, n: g.noncentral_f(100, 0.02, 2000, n),
        True,
    ),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_a_faulty_scipy_cdf_blames_only_the_defective(name):
    law, sound, noted = AWKWARD[name]
    subject = run(sound, law)
    assert subject.verdict == "pass"
    assert doubts(subject) or not noted

    def biased(rng, size):
        return np.where(
            rng.random(size) < 0.2, np.fmax(*sound(rng, 2 * size).reshape(2, -1)), sound(rng, size)
        )

    assert run(biased, law).verdict == "fail"


def spoilt(low, high, fault):
    """The normal law, with a CDF that is at fault from `low` to `high`."""

    def cdf(x):
        return np.where((x > low) & (x < high), fault(x, low, high), special.ndtr(x))

    return Law(cdf=cdf, pdf=stats.norm.pdf)


FAULTS = {
    "flat": lambda x, low, high: special.ndtr(low),
    "early": lambda x, low, high: special.ndtr(high),
    "nan": lambda x, low, high: np.nan,
    "ripple": lambda x, low, high: special.ndtr(x) * (1 + 1e-4 * np.sin(1e6 * x)),
}


@settings(max_examples=30)
@given(st.sampled_from(list(FAULTS)), st.floats(0.01, 4), st.floats(-2.5, -0.5), st.booleans())
def test_the_true_law_lies_within_the_slack(fault, start, width, mirrored):
    low = -start - 10**width if mirrored else start
    grid = build_grid(as_law(spoilt(low, low + 10**width, FAULTS[fault])), Precision(), None)
    errors = np.abs(grid.below - special.ndtr(grid.edges))
    assert (errors <= grid.allowed_error + 1e-8).all()
    far = (grid.edges < low - 0.5) | (grid.edges > low + 1)
    assert grid.allowed_error[far].max() < 1e-6


def test_the_place_is_named_and_the_claim_allows_for_it():
    law = spoilt(1, 1.1, FAULTS["flat"])
    subject, lost = run(normal, law), special.ndtr(1.1) - special.ndtr(1)
    assert subject.verdict == "pass"
    assert "between 1" in doubts(subject)[0] or "between 0.99" in doubts(subject)[0]
    assert subject.rules_out.cdf_error > lost
    assert run(lambda g, n: normal(g, n).clip(-3), law).verdict == "fail"
    assert run(normal, Law(cdf=law.cdf)).verdict == "fail"


def test_a_tail_that_underflows_early_is_not_believed():
    law = Law(cdf=lambda x: special.ndtr(x) * (x > -3.5), pdf=stats.norm.pdf)
    assert run(normal, law).verdict == "pass"


def test_a_mass_function_confirms_a_discrete_cdf():
    true = stats.poisson(30)
    law = Law(cdf=lambda k: true.cdf(np.where(np.floor(k) == 40, 39, k)), pmf=true.pmf)
    subject = run(lambda g, n: g.poisson(30, n), law)
    assert subject.verdict == "pass"
    assert doubts(subject)
    assert run(lambda g, n: g.poisson(30.5, n), law).verdict == "fail"


def test_a_law_at_odds_with_itself_gives_no_verdict():
    subject = run(normal, Law(cdf=stats.norm(1).cdf, pdf=stats.norm.pdf))
    assert subject.verdict == "inconclusive"
    assert doubts(subject)


@pytest.mark.parametrize(
    "pdf", [lambda x: np.exp(-x * x / 2), lambda x: x * np.nan, lambda x: 1 / 0, lambda x: "a"]
)
def test_something_that_is_no_density_casts_no_doubt(pdf):
    assert not build_grid(as_law(Law(cdf=special.ndtr, pdf=pdf)), Precision(), None).law_error.any()


@pytest.mark.parametrize(
    "frozen",
    [
        stats.poisson(1e18),
        stats.gamma(1e15),
        stats.beta(1e-3, 1e-3),
        stats.beta(20, 0.01),
        stats.geom(1e-12),
        stats.invgauss(1e9),
        stats.triang(0.3),
        stats.cauchy(),
        stats.zipf(1.2),
        stats.rv_histogram(([1, 0, 3], [0, 1, 2, 3]))(),
    ],
    ids=lambda frozen: frozen.dist.name,
)
def test_a_sound_law_is_judged_everywhere(frozen):
    assert build_grid(as_law(frozen), Precision(), None).law_error.max() < 1e-10


def test_the_advice_to_give_a_support_comes_only_where_there_is_none():
    with pytest.raises(DrawcheckError, match=r"support\(\)"):
        check(np.zeros(100), Law(cdf=lambda x: 0.5 + x / 3))
    with pytest.raises(DrawcheckError, match="falls") as refusal:
        check(
            np.zeros(100), Law(cdf=lambda x: x + np.sin(4 * np.pi * x) / 5, support=lambda: (0, 1))
        )
    assert "support" not in str(refusal.value)
