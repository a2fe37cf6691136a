"""Densities of vectors and matrices, judged by the rank of each draw among decoys."""

import math
import re
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special, stats

from drawcheck.validation import Density, DrawcheckError, check
from drawcheck.validation.laws.joint.decoys import chances, normal_score

BELL = Density(lambda x: -(x**2).sum(axis=1) / 2, dimension=2)


def normals(rng, size):
    return rng.normal(size=(size, 2))


def bell(dimension, **more):
    return Density(lambda x: -(x**2).sum(axis=1) / 2, dimension=dimension, **more)


def unit(rng, size):
    z = rng.normal(size=(size, 5))
    return z / np.linalg.norm(z, axis=1, keepdims=True)


def funnel(width):
    def sampler(rng, size):
        v = rng.normal(0, 3, (size, 1))
        return np.hstack([v, width * np.exp(v / 2) * normals(rng, size)])

    return sampler


def count_and_real(mean):
    return lambda rng, size: np.c_[k := rng.poisson(mean, size), rng.normal(k)]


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
    "funnel": (
        Density(
            lambda x: -(x[:, 0] ** 2) / 18 - x[:, 0] + BELL.logpdf(x[:, 1:]) * np.exp(-x[:, 0]),
            dimension=3,
        ),
        funnel(1),
        funnel(1.15),
    ),
    "poles that the support does not name": (
        Density(lambda x: np.where(x > 0, -0.98 * np.log(x) - x, -np.inf).sum(1), dimension=2),
        lambda rng, size: rng.gamma(0.02, size=(size, 2)).astype(np.float32),
        lambda rng, size: rng.gamma(0.05, size=(size, 2)).astype(np.float32),
    ),
    "a count and a real": (
        Density(
            lambda x: stats.poisson.logpmf(x[:, 0], 3) - np.diff(x)[:, 0] ** 2 / 2, dimension=2
        ),
        count_and_real(3),
        count_and_real(3.4),
    ),
    "values far apart": (
        Density(lambda k: stats.poisson.logpmf(k / 100, 3).sum(1), dimension=2, discrete=True),
        lambda rng, size: 100 * rng.poisson(3, (size, 2)),
        lambda rng, size: 200 * rng.poisson(1.5, (size, 2)),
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


def test_a_rank_is_uniform_only_under_the_right_chances():
    rng, weights = np.random.default_rng(1), np.array([0.1, 0.2, 0.7])
    # The draw is point 0, 1 or 2, and comes first in its set. Two of the points tie.
    order = (rng.choice(3, 50_000, p=weights) + np.arange(3)[:, None]) % 3
    right, wrong = (
        stats.kstest(normal_score(chances(np.log(w)[order]), order.clip(1), rng), "norm").pvalue
        for w in (weights, [0.13, 0.2, 0.67])
    )
    assert right > 1e-4 > wrong


def tilted(sampler, within, excess):
    """Draws of which those `within` have 1 + excess times their weight."""

    def thinned(rng, size):
        x = sampler(rng, 8 * size)
        return x[within(x) | (rng.random(len(x)) * (1 + excess) < 1)][:size]

    return thinned


@pytest.mark.parametrize(
    ("name", "claim", "within"),
    [
        ("width", "one side of the median of any element", lambda x: x[:, 1] > 0),
        ("width", "the denser half", lambda x: (x**2).sum(axis=1) < 2 * math.log(2)),
        ("far modes", "the region", lambda x: x[:, 0] > 20),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [
                ("simplex", "one side", lambda x: x[:, 2] > 0.5),
                ("spins", "one side", lambda x: x[:, 0] > 0),
                ("counts", "one side", lambda x: x[:, 0] > 4),
                ("sphere", "one side", lambda x: x[:, 0] > 0),
            ]
        ),
    ],
)
def test_what_a_pass_rules_out_is_caught(name, claim, within):
    law, sound, _ = TWINS[name]
    statement = subject(sound, law).rules_out.statement
    excess = float(re.search(rf"([\d.]+)% too much weight on {claim}", statement)[1]) / 100
    assert subject(tilted(sound, within, excess), law).verdict == "fail"


@pytest.mark.parametrize(
    ("mix", "shift", "words", "size"),
    [
        ([0, 0, 1], -0.15, r"margins: x\[2\] is about (\S+) too low, given the others", 0.15),
        ([0, 0, 1.12], 0, r"margins: x\[2\] varies about (\S+)% too much", 12),
        ([0.2, 0, 0.98], 0, r"directions: x\[2\] is too high when x\[(0)\] is high", 0),
    ],
)
def test_a_failure_says_what_is_wrong_and_by_how_much(mix, shift, words, size):
    def sampler(rng, size):
        x = rng.normal(size=(size, 6))
        x[:, 2] = x[:, :3] @ mix + shift
        return x

    said = re.match(words, subject(sampler, bell(6)).summary)
    assert float(said[1]) == pytest.approx(size, rel=0.3)


def test_one_draw_of_absurdly_low_density_fails_unless_a_tolerance_excuses_it():
    draws = normals(np.random.default_rng(1), 2**13)
    draws[7000, 1] = 30
    assert "1 draw has an absurdly low density" in subject(draws, BELL, draws=None).summary
    assert subject(draws, BELL, draws=None, tolerance=0.001).verdict == "pass"


def test_a_declared_set_is_held_to_and_an_inferred_one_is_named():
    sets = ("space", "sphere", "simplex", None)
    space, sphere, simplex, unsaid = (subject(unit, bell(5, on=on), draws=2**12) for on in sets)
    assert [s.verdict for s in (space, sphere, simplex, unsaid)] == ["fail", "pass"] * 2
    assert "taken to be of length 1" in unsaid.summary
    assert "taken" not in sphere.summary


def test_a_set_is_inferred_only_if_every_draw_lies_on_it():
    draws = unit(np.random.default_rng(1), 2**12)
    draws[-1] *= 1.01
    found = subject(draws, bell(5), draws=None)
    assert (found.verdict, "taken" in found.summary) == ("fail", False)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"on": "torus", "dimension": 2}, "on is 'space'"),
        ({"on": "sphere"}, "dimension of 2 or more"),
        ({"on": "simplex", "dimension": 3, "discrete": True}, "leave out discrete"),
    ],
)
def test_a_set_that_cannot_be_gets_an_error(options, words):
    with pytest.raises(DrawcheckError, match=words):
        Density(abs, **options)


@pytest.mark.parametrize("shape", [(), (2,)])
@pytest.mark.parametrize(("width", "verdict"), [(1, "inconclusive"), (1.3, "fail")])
def test_a_point_mass_in_a_bare_density_blames_nobody(shape, width, verdict):
    def logpdf(x):
        return np.where(x == 0, -3.0, -(x**2) / 2).reshape(len(x), -1).sum(axis=1)

    def sampler(rng, size):
        return rng.normal(0, width, (size, *shape)) * (rng.random((size, *shape)) < 0.7)

    found = subject(sampler, Density(logpdf, dimension=shape or 1), draws=2**13)
    assert found.verdict == verdict
    assert ("a cdf" in found.summary) == (verdict == "inconclusive")


@pytest.mark.slow
@pytest.mark.parametrize(("columns", "verdict"), [(4, "pass"), (6, "fail")])
def test_a_density_that_raises_outside_its_domain_is_zero_there(columns, verdict):
    law = Density(stats.wishart(4, np.eye(2)).logpdf, dimension=(2, 2))
    assert subject(gram(columns), law, draws=1024).verdict == verdict


@pytest.mark.slow
@pytest.mark.parametrize(("shift", "verdict"), [(0, "pass"), (0.5, "fail")])
def test_each_of_many_elements_is_watched(shift, verdict):
    draws = np.random.default_rng(1).normal(size=(2**12, 140))
    draws[:, 101] += shift
    found = subject(draws, bell(140), draws=None)
    assert (found.verdict, "x[101]" in found.summary) == (verdict, bool(shift))


def test_a_sampler_that_is_stuck_on_a_line_fails():
    assert subject(lambda rng, size: normals(rng, size) * [1, 0], BELL).verdict == "fail"


def test_a_draw_of_density_zero_is_outside_the_support():
    disc = Density(lambda x: np.where((x**2).sum(axis=1) < 1.9, 0, -np.inf), dimension=2)
    found = subject(lambda rng, size: rng.uniform(-1, 1, (size, 2)), disc).checks[0]
    assert (found.name, found.verdict) == ("support", "fail")


def test_a_density_that_no_decoy_can_explore_gives_no_pass():
    line = Density(lambda x: np.where(x[:, 0] == 1, 0, -np.inf) - (x[:, 1] != 2) * 1e9, dimension=2)
    assert subject(lambda rng, size: np.tile([1.0, 2.0], (size, 1)), line).verdict != "pass"


def test_a_law_of_one_point_blames_nobody():
    point = Density(lambda x: np.where((x == [0.5, -1, 1.5]).all(axis=1), 0, -np.inf), dimension=3)
    found = subject(lambda rng, size: np.tile([0.5, -1, 1.5], (size, 1)), point, draws=2**12)
    assert found.verdict == "inconclusive"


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

    assert subject(rounded(0.2), law, decimals=1, draws=2**19).verdict == "pass"
    assert subject(rounded(0.25), law, decimals=1, draws=2**16).verdict == "fail"


@pytest.mark.parametrize(
    ("width", "scale", "decimals"),
    [(2, 0.14, 1), pytest.param(200, 0.07, 3, marks=pytest.mark.slow)],
)
def test_rounding_feigns_no_surface(width, scale, decimals):
    law = Density(lambda x: -(x**2).sum(axis=1) / 2 / scale**2, dimension=width)

    def sampler(rng, size):
        return rng.normal(0, scale, (size, width)).round(decimals)

    found = subject(sampler, law, decimals=decimals, draws=2048)
    assert found.verdict != "fail"
    assert "taken to be" not in found.summary


@pytest.mark.slow
def test_rounded_draws_on_the_edge_of_the_support_raise_no_alarm():
    rng = np.random.default_rng(1)
    rising = Density(
        lambda x: np.where((np.diff(x) > 0).all(1), 0, -np.inf), dimension=8, support=(0, 1)
    )
    sparse = Density(lambda x: -np.log(x).sum(axis=1) / 2, dimension=10)
    assert check(np.sort(rng.random((2**14, 8))).round(2), rising, seed=1).verdict == "pass"
    # Most of these have a share that has rounded to 0, so little is left to judge.
    assert check(rng.dirichlet([0.5] * 10, 2**15).round(2), sparse, seed=1).verdict != "fail"


@pytest.mark.parametrize("shapes", [(0.001, 2.5, 2.5), (2.5, 2.5, 0.001)])
def test_a_share_that_underflows_is_no_dependence_between_the_others(shapes):
    law = Density(lambda x: np.log(x) @ (np.array(shapes) - 1), dimension=3, on="simplex")
    shares = np.random.default_rng(1).dirichlet(shapes, 2**15).astype("f4")
    assert check(shares, law).verdict == "pass"
