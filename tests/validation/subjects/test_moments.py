"""A mean, a standard deviation and bounds, with no law."""

import re

import numpy as np
import pytest
from scipy import stats

from drawcheck.validation import DrawcheckError, Moments, Result, check, hunt
from drawcheck.validation.battery.means import Mean

N = 2**15


def judged(sampler, law, **options):
    return check(sampler, law, **{"draws": N, "seed": 1} | options).subjects[0]


def drawing(law):
    return lambda rng, size: law.rvs(size, random_state=rng)


def bias(subject, name):
    return float(re.search(rf"bias of (\S+) in the {name}", subject.rules_out.statement)[1])


@pytest.mark.parametrize(
    "law", [stats.norm(1e12), stats.expon(0, 1e-200), stats.laplace(0, 1e200), stats.poisson(3)]
)
def test_a_shift_or_a_scale_of_the_stated_size_fails(law):
    mean, sd = law.mean(), (law.args[1:] or [1])[0] * law.dist(*law.args[:1]).std()
    sound = judged(drawing(law), Moments(mean, sd))
    assert sound.verdict == "pass"
    assert "approximate" in sound.notes[0]
    for seed, sign in enumerate((-1, 1), 2):
        x = law.rvs(N, random_state=seed) - mean
        shifted = judged(mean + x + sign * bias(sound, "mean"), Moments(mean, sd))
        scaled = judged(mean + x * (1 + sign * bias(sound, "sd") / sd), Moments(mean, sd))
        for subject, wrong, right in ((shifted, "mean", "sd"), (scaled, "sd", "mean")):
            assert subject.summary.startswith(f"{wrong}: ")
            assert "too rare to have been drawn" in subject.summary or (wrong, sign) == ("sd", 1)
            assert subject.finding(right).verdict == "pass"


@pytest.mark.parametrize("p", [0.5, 0.01, 1e-7])
def test_within_bounds_a_bias_of_the_stated_size_fails(p):
    claim = Moments(p, low=0, high=1)
    sound = judged(drawing(stats.bernoulli(p)), claim)
    assert (sound.verdict, sound.notes) == ("pass", ())
    # It adapts to the variance, where Hoeffding's bound would give over 0.02 for any p.
    size = bias(sound, "mean")
    assert size < 14 * np.sqrt(p / N) + 200 / N
    for wrong in filter(lambda q: q > 0, (p - size, p + size)):
        failed = judged(drawing(stats.bernoulli(wrong)), claim, seed=2)
        assert failed.verdict == "fail"
        assert failed.finding("mean").interval[0] < wrong < failed.finding("mean").interval[1]


@pytest.mark.parametrize("n", [50, 2000, 200_000])
@pytest.mark.parametrize("p", [0.5, 0.03, 1e-4])
def test_the_level_and_the_power_hold_by_exact_binomial_sums(n, p):
    counts = np.arange(n + 1)
    x = counts / n
    ends = np.array([x, 1 - x])
    mean = Mean(n, x, x * (1 - x), x * (1 - x), ends * (x * (1 - x) > 0), ends)
    with np.errstate(all="ignore"):
        p_values, sizes = mean.p_values(p, p), mean.detectable(1e-10)[:, round(n * p)]
        below, above = mean.margins(1e-10)
    for level in (1e-2, 1e-6, 1e-10, 1e-15):
        assert stats.binom(n, p).pmf(counts[p_values <= level]).sum() <= level
    assert np.array_equal(p_values < 1e-10, (p < x - below) | (p > x + above))
    for wrong in (p + sizes.max(), p - sizes.max()):
        assert (
            not 0 < wrong < 1 or stats.binom(n, wrong).pmf(counts[p_values <= 1e-10]).sum() > 0.99
        )


@pytest.mark.parametrize("law", [stats.pareto(1.3), stats.lognorm(3), stats.weibull_min(0.2)])
def test_a_run_that_misses_the_tail_is_not_failed(law):
    # Once in 3 million runs, no draw lies in the top 15/N.
    x = law.isf(np.random.default_rng(1).uniform(15 / N, 1, N))
    assert stats.ttest_1samp(x, law.mean()).pvalue < 1e-9
    assert judged(x, Moments(law.mean())).verdict != "fail"


@pytest.mark.parametrize(
    ("sampler", "words"),
    [
        (drawing(stats.lognorm(4, scale=np.exp(-8))), "A few draws carry the sum"),
        (drawing(stats.cauchy(1)), "A few draws carry the sum"),
        (lambda rng, size: np.zeros(size), "All draws are equal"),
        (lambda rng, size: np.ones(size), "All draws are equal"),
    ],
)
def test_without_bounds_some_draws_cannot_tell(sampler, words):
    subject = judged(sampler, "moments(mean=1)")
    assert (subject.verdict, subject.finding("mean").verdict) == ("inconclusive", "skipped")
    assert words in subject.summary


def test_bounds_are_a_claim_and_let_equal_draws_be_judged():
    assert judged(np.zeros(N), "moments(mean=1, low=0, high=4)").verdict == "fail"
    assert judged(drawing(stats.uniform()), "moments(low=0, high=1)").verdict == "pass"
    assert "above the claimed high of 1" in judged(drawing(stats.expon()), Moments(high=1)).summary
    assert judged(np.full(N, 0.1, np.float32), Moments(high=0.1)).verdict == "pass"


def test_rounding_is_allowed_for_but_whole_numbers_are_exact():
    rng = np.random.default_rng(1)
    assert judged(rng.normal(0, 0.05, N).round(1), Moments(0, 0.05)).verdict == "pass"
    assert judged(rng.normal(1e7, 0.5, N).astype("f4"), Moments(1e7, 0.5)).verdict != "fail"
    assert judged(1.0 * (rng.random(N) < 0.55), Moments(0.5, low=0, high=1)).verdict == "fail"


def test_arrays_name_the_element():
    def bridge(rng, size, drift=0.0):
        path = rng.normal(0, 0.5, (size, 4)).cumsum(1)
        return path - path[:, 3:] * [0.25, 0.5, 0.75, 1] + [0, drift, 0, 0]

    claim = Moments(0, np.sqrt([3 / 16, 1 / 4, 3 / 16, 0]))
    assert judged(bridge, claim).verdict == "pass"
    assert "mean of element [1]" in judged(lambda rng, size: bridge(rng, size, 0.05), claim).summary


def test_draws_must_be_independent_unless_only_the_fit_is_asked_for():
    x = np.random.default_rng(1).normal(size=N)
    assert judged(np.sort(x), Moments(0, 1)).checks[0].name == "successive-draws"
    assert judged(np.tile(x[: N // 2], 2), Moments(0, 1)).checks[0].name == "repeated-draws"
    assert judged(np.sort(x), Moments(0, 1), fit_only=True).verdict == "pass"


def test_the_running_estimate_is_stored():
    x = np.random.default_rng(1).random(N)
    result = check(x, Moments(0.5, low=0, high=1), seed=1)
    assert "Moments(mean=0.5, low=0, high=1)" in result.subjects[0].replay
    (figure,) = Result.from_json(result.to_json()).subjects[0].figures
    band, _, line = figure.series
    assert line.y == pytest.approx([x[: int(n)].mean() for n in line.x], rel=1e-4)
    assert (band.low[-1], band.high[-1]) == pytest.approx(
        result.subjects[0].finding("mean").interval, rel=1e-4
    )


@pytest.mark.parametrize(
    ("law", "options", "words"),
    [
        ("moments()", {}, "claims nothing"),
        ("moments(mean=2, high=1)", {}, "lie from low to high"),
        ("moments(low=2, high=1)", {}, "no value lies"),
        ("moments(sd=-1)", {}, "above 0"),
        ("moments(sd=0.6, low=0, high=1)", {}, "so large an sd"),
        ("moments(mean=[1, 2], sd=[1, 2, 3])", {}, "one shape"),
        ("moments(var=1)", {}, "the form is moments"),
        ("moments(mean=1)", {"tolerance": 0.1}, "needs a whole law"),
    ],
)
def test_a_bad_claim_is_refused(law, options, words):
    with pytest.raises(DrawcheckError, match=words):
        check(np.ones(100), law, **options)


@pytest.mark.slow
def test_jobs_change_no_finding():
    one, two = (
        judged("numpy.normal()", "moments(mean=0, sd=1)", draws=2**23 + 9, jobs=jobs, fit_only=True)
        for jobs in (1, 2)
    )
    assert (one.checks, one.figures) == (two.checks, two.figures)


@pytest.mark.slow
def test_a_hunt_finds_where_the_mean_is_wrong():
    def hunted(cap):
        return hunt(
            lambda rng, size, scale: rng.exponential(min(scale, cap), size),
            lambda scale: Moments(scale),
            vary={"scale": (1, 100)},
            only=["parameters"],
            draws=2**18,
            seed=1,
        ).subjects[0]

    assert "bias of" in hunted(100).rules_out.statement
    assert "the mean of the draws" in hunted(30).summary
