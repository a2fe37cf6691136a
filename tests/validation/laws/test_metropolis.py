"""Densities of vectors and matrices, judged by a Metropolis step from each draw."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special, stats

from drawcheck.validation import Density, DrawcheckError, check

BELL = Density(lambda x: -(x**2).sum(axis=1) / 2, dimension=2)


def normals(rng, size):
    return rng.normal(size=(size, 2))


def rvs(law):
    return lambda rng, size: law.rvs(size=size, random_state=rng)


def modes(share):
    return lambda rng, size: normals(rng, size) + [40, -9] * (rng.random((size, 1)) < share)


def shares(alpha):
    return lambda rng, size: rng.dirichlet(alpha, size).astype(np.float32)


def spins(agreeing):
    def sampler(rng, size):
        x = rng.choice([-1, 1], (size, 4))
        x[:, 1] = x[:, 0] * np.where(rng.random(size) < agreeing, 1, -1)
        return x

    return sampler


def gram(columns):
    def sampler(rng, size):
        z = rng.normal(size=(size, 2, columns))
        return z @ z.transpose(0, 2, 1)

    return sampler


def orders(bias):
    return lambda rng, size: np.argsort(rng.random((size, 4)) + np.array([bias, 0, 0, 0]), axis=1)


TWINS = {
    "width": (BELL, normals, lambda rng, size: 1.15 * normals(rng, size)),
    "dependence": (
        SimpleNamespace(dimension=2, logpdf=lambda x: -(x[0] ** 2 + x[1] ** 2) / 2),
        lambda rng, size: normals(rng, size).astype(np.float16),
        rvs(stats.multivariate_normal([0, 0], [[1, 0.3], [0.3, 1]])),
    ),
    "far modes": (
        Density(lambda x: np.logaddexp(BELL.logpdf(x), BELL.logpdf(x - [40, -9])), dimension=2),
        modes(0.5),
        modes(0.6),
    ),
    "poles": (
        Density(lambda x: (-0.9 * np.log(x) - x).sum(axis=1), support=(0, math.inf), dimension=2),
        lambda rng, size: rng.gamma(0.1, size=(size, 2)).astype(np.float32),
        lambda rng, size: rng.gamma(0.25, size=(size, 2)).astype(np.float32),
    ),
    "simplex": (
        SimpleNamespace(dimension=3, pdf=lambda x: x[:, 1] * x[:, 2] ** 2),
        shares([1, 2, 3]),
        shares([1, 2, 4]),
    ),
    "sphere": (
        Density(lambda x: 3 * x[:, 2], dimension=3),
        rvs(stats.vonmises_fisher([0, 0, 1], 3)),
        rvs(stats.vonmises_fisher([0, 0, 1], 4.5)),
    ),
    "symmetric matrices": (
        Density(
            lambda x: (np.log(np.linalg.eigvalsh(x)).sum(axis=1) - np.einsum("nii->n", x)) / 2,
            dimension=(2, 2),
        ),
        gram(4),
        gram(5),
    ),
    "counts": (
        SimpleNamespace(dimension=3, logpmf=lambda k: -special.gammaln(k + 1).sum(axis=1)),
        lambda rng, size: rng.multinomial(12, [1 / 3] * 3, size),
        lambda rng, size: rng.multivariate_hypergeometric([15] * 3, 12, size),
    ),
    "spins": (
        SimpleNamespace(
            dimension=4, pmf=lambda k: (np.abs(k) == 1).all(axis=1) * (3 + k[:, 0] * k[:, 1])
        ),
        spins(2 / 3),
        spins(1 / 2),
    ),
    "orders": (Density(lambda k: 0 * k[:, 0], dimension=4, discrete=True), orders(0), orders(0.1)),
}


def subject(sampler, law, **options):
    return check(sampler, law, **{"draws": 2**15, "seed": 1} | options).subjects[0]


@pytest.mark.parametrize(
    "name", [*list(TWINS)[:3], *(pytest.param(n, marks=pytest.mark.slow) for n in list(TWINS)[3:])]
)
def test_twins(name):
    law, sound, defective = TWINS[name]
    assert [subject(sampler, law).verdict for sampler in (sound, defective)] == ["pass", "fail"]


def test_a_pass_says_what_it_rules_out_and_that_is_caught():
    statement = subject(normals, BELL).rules_out.statement
    assert "cannot see" in statement
    excess = float(statement.partition("% too much weight on one side")[0].rpartition(" ")[2]) / 100

    def lopsided(rng, size):
        x = normals(rng, size)
        x[:, 1] = np.abs(x[:, 1]) * np.where(rng.random(size) < 1 / (2 + excess), -1, 1)
        return x

    assert subject(lopsided, BELL).verdict == "fail"


def test_a_sampler_that_is_stuck_on_a_line_fails():
    assert subject(lambda rng, size: normals(rng, size) * [1, 0], BELL).verdict == "fail"


def test_a_draw_of_density_zero_is_outside_the_support():
    disc = Density(lambda x: np.where((x**2).sum(axis=1) < 1.9, 0, -np.inf), dimension=2)
    found = subject(lambda rng, size: rng.uniform(-1, 1, (size, 2)), disc).checks[0]
    assert (found.name, found.verdict) == ("support", "fail")


def test_a_density_that_no_step_can_explore_gives_no_pass():
    line = Density(lambda x: np.where(x[:, 0] == 1, 0, -np.inf) - (x[:, 1] != 2) * 1e9, dimension=2)
    assert subject(lambda rng, size: np.tile([1.0, 2.0], (size, 1)), line).verdict != "pass"


def test_a_density_without_a_value_blames_nobody():
    with pytest.raises(DrawcheckError, match="NaN"):
        subject(normals, Density(lambda x: np.log(x).sum(axis=1), dimension=2))


@pytest.mark.slow
def test_false_alarms_stay_within_alpha():
    runs = [
        subject(sound, law, draws=2**13, alpha=0.1, seed=seed).verdict
        for law, sound, _ in TWINS.values()
        for seed in range(3)
    ]
    assert runs.count("fail") <= stats.binom.isf(1e-3, len(runs), 0.1)


@pytest.mark.slow
def test_rounding_on_a_steep_slope_raises_no_alarm():
    """The log density does not bend within a rounded value, yet it is far from flat."""
    law = Density(lambda x: np.where((x > 0).all(axis=1), -5 * x.sum(axis=1), -np.inf), dimension=2)

    def rounded(scale):
        return lambda rng, size: rng.exponential(scale, (size, 2)).round(1)

    assert subject(rounded(0.2), law, decimals=1, draws=2**20).verdict == "pass"
    assert subject(rounded(0.25), law, decimals=1, draws=2**18).verdict == "fail"


@pytest.mark.parametrize(("width", "scale", "decimals"), [(2, 0.14, 1), (200, 0.07, 3)])
def test_rounding_feigns_no_surface(width, scale, decimals):
    law = Density(lambda x: -(x**2).sum(axis=1) / 2 / scale**2, dimension=width)

    def sampler(rng, size):
        return rng.normal(0, scale, (size, width)).round(decimals)

    found = subject(sampler, law, decimals=decimals, draws=2048)
    assert found.verdict != "fail"
    assert not any("first draws" in note for note in found.notes)
