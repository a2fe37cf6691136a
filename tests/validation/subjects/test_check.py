"""`check` and `assert_follows` as a user meets them."""

import json
import random
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import drawcheck.validation
from drawcheck.generators import CopulaLaw, Polar
from drawcheck.validation import DrawcheckError, Result, assert_follows, check
from drawcheck.validation.battery.tallies.tally import SHARD
from drawcheck.validation.engine.budget import final_share, interim_share

N = 20_000


def normal(rng, size):
    return rng.normal(size=size)


def shifted(rng, size):
    return rng.normal(0.2, 1, size)


_PYTHON, _NUMPY = random.Random(1), np.random.default_rng(1)
_BUFFER = np.empty(2**16)

REPLAYABLE = {
    "rng and size": normal,
    "size first": lambda size, rng: rng.normal(size=size),
    "any two names": lambda a, b: a.normal(size=b),
    "one a call": lambda rng: rng.normal(),
    "keywords": lambda *, size, random_state=None: random_state.normal(size=size),
    "a seed": lambda n, seed: np.random.default_rng(seed).normal(size=n),
    "spawning": lambda rng, size: rng.spawn(1)[0].normal(size=size),
    "partial": partial(lambda rng, size, mean: rng.normal(mean, size=size), mean=0),
    "frozen": stats.norm(),
    "new style": stats.Normal(),
    "list": lambda rng, size: rng.normal(size=size).tolist(),
    "series": lambda rng, size: pd.Series(rng.normal(size=size)),
    "column": lambda rng, size: rng.normal(size=(size, 1)),
    "generator": lambda rng, size: (rng.normal() for _ in range(size)),
    "one buffer": lambda rng, size: rng.standard_normal(out=_BUFFER[:size]),
    "built-in": Polar(),
    "by name": "numpy.normal()",
}
UNREPLAYABLE = {
    "gauss": _PYTHON.gauss,
    "size alone": lambda n: _NUMPY.normal(size=n),
    "bound method": _NUMPY.normal,
    "ignores rng": lambda rng, size: _NUMPY.normal(size=size),
    "half its own": lambda rng, size: (rng.normal(size=size) + _NUMPY.normal(size=size)) / 2**0.5,
}


@pytest.mark.parametrize("shape", REPLAYABLE)
def test_samplers_of_every_shape_pass_and_replay(shape):
    first, again = (check(REPLAYABLE[shape], "norm()", draws=N, seed=1) for _ in range(2))
    assert first.verdict == "pass"
    assert first.subjects == again.subjects
    assert not any("replayed" in note for note in first.subjects[0].notes)


@pytest.mark.parametrize("shape", UNREPLAYABLE)
def test_a_sampler_with_its_own_state_is_checked_with_a_note(shape):
    (subject,) = check(UNREPLAYABLE[shape], "norm()", draws=N, seed=1).subjects
    assert subject.verdict == "pass"
    assert "cannot be replayed" in subject.notes[0]


def test_a_sampler_that_reseeds_on_every_call_fails_even_in_a_short_run():
    result = check(
        lambda rng, size: np.random.default_rng(0).normal(size=size), "norm()", draws=200
    )
    assert result.subjects[0].checks[0].name == "replay"


def raising(rng, size):
    return rng.normal(0, -1, size)


@pytest.mark.parametrize(
    ("sampler", "words"),
    [
        (raising, r"ValueError: scale < 0 \(.*test_check.py, line \d+: return rng.normal\(0, -1"),
        (lambda rng, size: exit(3), "SystemExit"),
        (lambda rng, size: rng.normal(size=size - 1), "returned 49 values when asked for 50"),
        (lambda rng, size: rng.normal(), "a single value"),
        (lambda rng, size: rng.normal(size=(size, 2)), r"shape \(50, 2\)"),
        (lambda rng, size: None, "None"),
        (lambda rng, size: ["1.5"] * size, "of type str"),
        (lambda rng, size: rng.normal(size=size) * 1j, "complex"),
        (lambda rng: rng.normal(size=3), "one draw a call"),
        (lambda rng, size, mean: 0, "mean="),
        (lambda rng, n=10: rng.binomial(n, 0.3), "given that number as `n`"),
        (lambda rng, lam: rng.poisson(lam), "given that number as `lam`"),
        ("samplers.py", "name the sampler in it"),
        (np.zeros((100, 2)), r"shape \(100, 2\)"),
        (3.5, "expected a sampler"),
        ("polr", "Did you mean polar"),
        ("poisson_search(1000)", "poisson_mode"),
        ("polar(1, 2)", r"the form is polar\(\)"),
    ],
)
def test_a_sampler_that_cannot_run_is_an_error_that_names_the_cause(sampler, words):
    with pytest.raises(DrawcheckError, match=words):
        check(sampler, "norm()", draws=100)


@pytest.mark.parametrize(
    "options",
    [
        {"draws": 0},
        {"draws": 1.5},
        {"alpha": 0},
        {"alpha": 1},
        {"seed": -1},
        {"jobs": 0},
        {"cdf_error": 0},
        {"cdf_error": 0.1, "draws": 5},
        {"source": "nothing"},
    ],
)
def test_impossible_options_are_refused(options):
    with pytest.raises(DrawcheckError):
        check(normal, "norm()", **options)


def test_a_masked_draw_is_nan_and_not_dropped():
    draws = np.ma.masked_greater(np.random.default_rng(1).normal(size=1000), 2)
    assert "NaN" in check(draws, "norm()").summary


def test_a_failed_assertion_ends_in_a_line_that_replays_it():
    with pytest.raises(AssertionError) as failure:
        # With an alpha of its own, it stands apart from this pytest session.
        assert_follows(shifted, stats.norm(), draws=N, alpha=1e-6)
    line = str(failure.value).splitlines()[-1].removeprefix("Replay: ")
    replayed = eval(line, {"drawcheck": drawcheck, "shifted": shifted})
    assert str(replayed) == str(failure.value)
    assert assert_follows(normal, stats.norm(), draws=N, seed=1).verdict == "pass"


@pytest.mark.parametrize("size", [0, 1, 49])
def test_too_few_draws_are_never_a_pass(size):
    draws = np.random.default_rng(1).normal(size=size)
    assert check(draws, "norm()").verdict == "inconclusive"
    with pytest.raises(AssertionError):
        assert_follows(draws, "norm()")


def test_data_is_never_reused_to_fill_a_quota():
    (subject,) = check(np.random.default_rng(1).normal(size=1000), "norm()", draws=5000).subjects
    assert (subject.verdict, subject.draws) == ("inconclusive", 1000)


def test_sorted_data_is_named_and_its_fit_can_be_checked_alone():
    draws = np.sort(np.random.default_rng(1).normal(size=N))
    assert "sorted" in check(draws, "norm()").summary
    assert check(draws, "norm()", fit_only=True).verdict == "pass"
    assert check(draws * 1.1, "norm()", fit_only=True).verdict == "fail"


def test_sorted_data_longer_than_a_shard_is_not_judged_by_its_start():
    draws = np.sort(np.random.default_rng(1).exponential(size=2 * SHARD + 5)).round(4)
    assert check(draws, "expon()", fit_only=True).verdict == "pass"


@pytest.mark.parametrize(
    ("sampler", "law", "words"),
    [
        (lambda g, n: g.geometric(0.3, n) - 1, "geom(0.3)", "off by one"),
        (lambda g, n: g.poisson(1000, n) + 1, "poisson(1000)", "off by one"),
        (lambda g, n: g.integers(1, 6, n), "randint(1, 7)", "6 is never drawn"),
        (lambda g, n: g.integers(1001, size=n), "randint(0, 1000)", "off by one at the upper end"),
        (lambda g, n: g.exponential(0.5, n), "expon(scale=2)", "rate used for the scale"),
        (lambda g, n: g.gamma(3, 1 / 4, n), "gamma(3, scale=4)", "rate used for the scale"),
        (lambda g, n: g.normal(1, 4, n), "norm(1, 2)", "variance used for the standard deviation"),
        (lambda g, n: g.uniform(2, 5, n), "uniform(2, 5)", "upper end, not the width"),
        (lambda g, n: g.gamma(3, 2, n), "gamma(3, 2)", "where SciPy takes the location"),
        (lambda g, n: g.binomial(9, 0.7, n), "binom(9, 0.3)", "p and 1 − p"),
        (lambda g, n: g.beta(5, 2, n), "beta(2, 5)", "exchanged"),
        (lambda g, n: g.normal(0, 1.35, n), "norm()", "a wrong scale: the draws fit 1.3"),
        (lambda g, n: g.integers(2**31, size=n), "uniform()", "31-bit integers"),
        (lambda g, n: g.integers(1, 7, n), "uniform(1, 6)", "whole numbers"),
        (lambda g, n: g.standard_normal(n, "f4").astype(float), "norm()", "float32's digits"),
    ],
)
def test_the_likely_cause_is_named(sampler, law, words):
    assert words in check(sampler, law, draws=2**20, seed=1).subjects[0].likely_cause


def test_a_failure_is_not_blamed_on_what_only_follows_from_it():
    die = check(lambda g, n: g.integers(1, 7, n), "uniform(1, 6)", draws=10**5, seed=1)
    assert die.subjects[0].finding("replay").verdict == "pass"
    noise = np.random.default_rng(1).normal(size=10**5)
    (chain,) = check(signal.lfilter([0.002**0.5], [1, -0.999], noise), "norm()").subjects
    assert (chain.checks[0].name, chain.likely_cause) == ("serial-correlation", None)


def test_only_a_pass_is_true():
    assert check(normal, "norm()", draws=N, seed=1)
    assert not check(shifted, "norm()", draws=N, seed=1)
    assert not check(normal, "norm()", draws=10, seed=1)


def test_no_cause_is_named_when_none_fits():
    (subject,) = check(lambda g, n: g.laplace(0, 4, n), "norm(0, 2)", draws=2**18, seed=1).subjects
    assert (subject.verdict, subject.likely_cause) == ("fail", None)


def test_what_a_pass_rules_out_is_indeed_caught():
    power = check(normal, "norm()", draws=N, seed=1).subjects[0].rules_out

    def off_in_the_middle(rng, size):
        u = rng.random(size)
        # All that lies just below the median moves just above it.
        return np.where((u < 0.5) & (u > 0.5 - power.cdf_error), u + power.cdf_error, u)

    def cut(rng, size):
        return stats.norm.isf(rng.uniform(power.tail_mass, 1, size))

    for seed in range(10):
        found = check(off_in_the_middle, "uniform()", draws=N, seed=seed).subjects[0]
        assert found.finding("ks").verdict == "fail"
        assert (
            check(cut, "norm()", draws=N, seed=seed).subjects[0].finding("tails").verdict == "fail"
        )


@pytest.mark.parametrize("error", [0.05, 0.002])
def test_a_cdf_error_can_be_asked_for_instead_of_draws(error):
    (subject,) = check(normal, "norm()", cdf_error=error, seed=1).subjects
    assert subject.verdict == "pass"
    assert 0.75 * error < subject.rules_out.cdf_error <= error
    assert (
        check(normal(np.random.default_rng(1), 500), "norm()", cdf_error=error).verdict
        == "inconclusive"
    )


def test_the_checks_and_the_looks_together_spend_no_more_than_alpha():
    (subject,) = check("normal_rejection", draws=N, alpha=1e-3, seed=1).subjects
    assert 0.7e-3 < sum(finding.threshold or 0 for finding in subject.checks) <= 1e-3
    assert final_share(True) + sum(map(interim_share, range(1, 10_000))) <= 1


def test_a_long_run_stops_at_the_first_decisive_failure():
    (subject,) = check(shifted, "norm()", draws=10**12, seed=1).subjects
    assert (subject.verdict, subject.draws) == ("fail", SHARD)
    assert subject.checks[0].threshold < 1e-6 * interim_share(1)


def test_a_defect_after_the_first_shard_is_found():
    draws = np.random.default_rng(1).normal(size=SHARD + 100_000)
    draws[-5000:] = draws[1000:6000]
    assert check(draws, "norm()").subjects[0].checks[0].name == "replay"


@pytest.mark.parametrize(
    "law",
    [
        stats.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]]),
        CopulaLaw("gaussian", 0.5, [stats.norm()] * 2),
    ],
)
def test_vectors_with_right_margins_and_wrong_dependence_fail(law):
    def with_correlation(rho):
        return lambda rng, size: rng.multivariate_normal([0, 0], [[1, rho], [rho, 1]], size)

    (sound,) = check(with_correlation(0.5), law, draws=10**5, seed=1).subjects
    assert (sound.verdict, sound.draws) == ("pass", 10**5)
    assert sound.finding("kendall-tau").expected == pytest.approx(1 / 3)
    (wrong,) = check(with_correlation(0.3)(np.random.default_rng(1), 10**5), law).subjects
    verdicts = [wrong.finding(name).verdict for name in ("margins", "conditionals", "kendall-tau")]
    assert verdicts == ["pass", "fail", "fail"]
    moved = check(with_correlation(0.5)(np.random.default_rng(1), 10**5) + 0.1, law)
    assert moved.subjects[0].finding("margins").verdict == "fail"


def test_a_result_is_strict_json_and_comes_back_whole():
    draws = np.append(np.random.default_rng(1).normal(size=1000), [np.nan, np.inf])
    result = check(draws, "norm()", seed=2**70)
    data = json.loads(result.to_json(), parse_constant=pytest.fail)
    assert (data["schema_version"], data["seed"]) == (1, str(2**70))
    assert Result.from_json(result.to_json()) == result


def test_a_law_of_one_huge_value_is_checked():
    assert check("numpy.binomial(2**62, 1.0)", "binom(2**62, 1.0)", draws=2048).verdict != "fail"
