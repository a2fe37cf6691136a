"""Markov steps against the law that they should preserve."""

import re
from functools import partial
from pathlib import Path

import kernels
import numpy as np
import pytest
from kernels import langevin, posterior, prior_and_datum, walk
from scipy import signal, stats

from drawcheck.validation import Density, DrawcheckError, audit, check, check_kernel, hunt

FILE = Path(kernels.__file__).as_posix()


def judged(step, law=None, **options):
    return check_kernel(step, law, **{"draws": 2**13, "seed": 1} | options).subjects[0]


def gibbs(rng, x, size, stale=False):
    first = rng.normal(0.8 * x[:, 1], 0.6)
    return np.c_[first, rng.normal(0.8 * (x[:, 0] if stale else first), 0.6)]


def weather(rng, x, chance=0.5):
    return "dry" if x == "wet" or rng.random() < chance else "wet"


def thinning(rng, x, n, arrivals=(1, 2)):
    return rng.binomial(x, 0.5) + rng.poisson(arrivals, (n, 2))


def swap(rng, x, eager=False):
    i, j = sorted((rng.random(2) * 4).astype(int))
    if rng.random() < 0.5 or (eager and x[i] > x[j]):
        x[i], x[j] = x[j], x[i]
    return x


@pytest.mark.parametrize(
    ("step", "bug", "law", "start"),
    [
        (walk, {"redraw": True}, "truncnorm(0, 1)", None),
        (partial(langevin, h=1), {"adjusted": False}, Density(lambda x: -x * x / 2), None),
        (partial(langevin, h=1.3), {"adjusted": False}, "moments(sd=1)", "numpy.normal()"),
        (gibbs, {"stale": True}, stats.multivariate_normal(cov=[[1, 0.8], [0.8, 1]]), None),
        (weather, {"chance": 0.3}, {"dry": 2, "wet": 1}, None),
        (thinning, {"arrivals": (1, 2.2)}, "[poisson(2), poisson(4)]", None),
        (swap, {"eager": True}, "permutation(4)", lambda rng: rng.permutation(4)),
        (posterior, {"variance": 0.9}, None, prior_and_datum),
    ],
)
def test_a_right_step_passes_and_a_buggy_one_fails(step, bug, law, start):
    assert judged(step, law, start=start).verdict == "pass"
    assert judged(partial(step, **bug), law, start=start).verdict == "fail"


def test_a_wrong_correlation_is_not_told_as_dependence_between_draws():
    law = stats.multivariate_normal(cov=[[1, 0.8], [0.8, 1]])
    assert judged(partial(gibbs, stale=True), law).checks[0].name in ("conditionals", "kendall-tau")


@pytest.mark.parametrize("law", [None, "norm()"])
def test_a_state_may_be_a_vector_of_one_number(law):
    def step(rng, x, size):
        return np.c_[rng.normal(0.6 * x[:, 0], 0.8)]

    assert judged(step, law, start=lambda rng, size: rng.normal(size=(size, 1))).verdict == "pass"


def test_a_pass_says_how_often_it_moved_and_what_was_left_untested():
    summary = judged(partial(walk, scale=2.0), "truncnorm(0, 1)").summary
    law, x = stats.truncnorm(0, 1), (np.arange(200) + 0.5) / 200
    # The acceptance rate of Metropolis is the integral of min(p(x), p(y))·q(y − x).
    rate = np.mean(np.minimum.outer(law.pdf(x), law.pdf(x)) * stats.norm(x[:, None], 2).pdf(x))
    assert float(re.search(r"(\d+)% of steps moved", summary)[1]) == pytest.approx(
        100 * rate, abs=3
    )
    assert summary.endswith("Mixing was not tested.")
    assert "element [1]." in judged(posterior, start=prior_and_datum).notes[0]


def test_a_cdf_error_of_the_stated_size_fails():
    shift = 2 * stats.norm.ppf(0.5 + judged(langevin, "norm()").rules_out.cdf_error / 2)
    assert judged(lambda rng, x, size: rng.normal(shift, 1, size), "norm()").verdict == "fail"


@pytest.mark.parametrize(
    "step",
    [
        lambda rng, x, size: x,
        lambda rng, x, size: x.astype(np.float32),
        partial(langevin, h=0.01, adjusted=False),
        lambda rng, x, size: np.where(rng.random(size) < 1e-4, rng.normal(size=size), x),
    ],
)
@pytest.mark.parametrize("given", [{"law": "norm()"}, {"start": "numpy.normal()"}])
def test_a_kernel_that_hardly_moves_is_inconclusive(step, given):
    subject = judged(step, **given)
    assert (subject.verdict, subject.summary[:23]) == ("inconclusive", "The kernel hardly moves")


@pytest.mark.parametrize(
    "law",
    [
        {"dry": 2, "wet": 1},
        {-1.5: 1, 4: 3},
        "table([0.2, 0.8], values=[-1, 0.5])",
        "[binom(3, 0.2), cauchy(), expon(5), beta(0.5, 0.5)]",
        "norm([0, 5])",
        Density(lambda k: -abs(k), discrete=True),
    ],
)
def test_the_starts_follow_the_law(law):
    # Wrong starts would be an error.
    subject = judged(lambda rng, x, size: x, law)
    assert subject.verdict == "inconclusive"
    assert "fail" not in {each.verdict for each in subject.checks}


@pytest.mark.parametrize(
    ("step", "given", "words"),
    [
        (langevin, {"law": "norm()", "start": "numpy.normal(1)"}, "starts do not follow the law"),
        (langevin, {}, "which law"),
        (langevin, {"law": "moments(mean=0)"}, "give a sampler as start"),
        (langevin, {"start": np.ones(99)}, "must be a sampler"),
        (langevin, {"start": "numpy.normal()", "tolerance": 0.1}, "need a law"),
        (lambda rng, x: None, {"law": "norm()"}, "the new state alone"),
        (lambda rng, x: (x, True), {"law": "norm()"}, "the new state alone"),
        (lambda rng, x: 1 / 0, {"law": "norm()"}, "raised ZeroDivisionError"),
        (lambda rng, x, scale: x, {"law": "norm()"}, "cannot tell how to call"),
        (lambda rng, size: 0, {"law": "norm()"}, "cannot tell how to call"),
        (lambda x: x, {"law": "norm()"}, "no Markov step"),
        ("draws.txt", {"law": "norm()"}, "a step is a function"),
    ],
)
def test_bad_input_is_named(step, given, words):
    with pytest.raises(DrawcheckError, match=words):
        judged(step, **given)


def test_a_chain_fails_check_and_is_sent_to_kernel():
    rng, x = np.random.default_rng(1), 0.5
    chain = np.array([x := walk(rng, x, 3.0) for _ in range(2**14)])
    noise = rng.normal(size=(2**14, 2))
    for draws, law in (
        (chain, "truncnorm(0, 1)"),
        (signal.lfilter([0.8], [1, 0.6], noise[:, 0]), "norm()"),
        (signal.lfilter([0.8], [1, -0.6], noise, axis=0), "multivariate_normal([0, 0])"),
    ):
        subject = check(draws, law, seed=1).subjects[0]
        assert subject.verdict == "fail"
        assert "`drawcheck kernel`" in subject.summary
        assert "replayed" not in subject.summary
    for draws in (noise[:, 0].repeat(2), np.sort(noise[:, 0]), np.tile(noise[:, 0], 2)):
        subject = check(draws, "norm()", seed=1).subjects[0]
        assert (subject.verdict, "kernel" in subject.summary) == ("fail", False)


def test_a_suite_takes_kernels(tmp_path):
    (suite := tmp_path / "suite.toml").write_text(
        f"""draws = 8192
        [[subject]]
        kind = "kernel"
        target = "{FILE}:posterior(variance={{v}})"
        start = "{FILE}:prior_and_datum"
        steps = 1
        grid = {{ v = [0.5, 0.9] }}"""
    )
    assert [each.verdict for each in audit(suite, seed=1).subjects] == ["pass", "fail"]


def test_the_fixture_takes_kernels(drawcheck):
    result = drawcheck.check_kernel(langevin, "norm()")
    assert (result.verdict, result.subjects[0].draws) == ("pass", 2**17)


@pytest.mark.slow
def test_jobs_change_no_finding():
    one, two = (
        judged(f"{FILE}:langevin(h=1)", "norm()", draws=2**22 + 2**16, steps=1, jobs=jobs)
        for jobs in (1, 2)
    )
    assert (one.checks, one.summary, one.notes) == (two.checks, two.summary, two.notes)


@pytest.mark.slow
@pytest.mark.parametrize("given", [{"law": "norm()", "steps": 5}, {"start": "numpy.normal()"}])
def test_a_hunt_over_the_step_size(given):
    def hunted(adjusted):
        step = f"{FILE}:langevin(h={{h}}, adjusted={adjusted})"
        return hunt(step, vary={"h": (0.01, 1.5)}, draws=2**16, seed=1, **given).subjects[0]

    sound, buggy = hunted(True), hunted(False)
    assert (sound.verdict, buggy.verdict) == ("pass", "fail")
    assert "Mixing was not tested." in sound.notes
    assert "--steps 5" in buggy.checks[0].replay
