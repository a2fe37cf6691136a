import numpy as np
import pytest
from scipy import stats

from drawcheck.validation import DrawcheckError, compare
from drawcheck.validation.battery.tallies.tally import SHARD
from drawcheck.validation.core.result import Variant
from drawcheck.validation.subjects.comparison.fastest import name_fastest

N = 50_000


def test_variants_show_their_counts_and_a_failing_one_never_wins():
    result = compare(["polar", "box_muller", "misprint_polar", "numpy.normal()"], draws=N, seed=1)
    (comparison,) = result.comparisons
    polar, box_muller, misprint, numpy = comparison.variants
    assert [v.verdict for v in comparison.variants] == ["pass", "pass", "fail", "pass"]
    assert polar.acceptance_rate == pytest.approx(np.pi / 4, abs=0.02)
    assert polar.uniforms == pytest.approx(4 / np.pi, abs=0.05)
    assert box_muller.uniforms == 1
    assert 1 < numpy.uniforms < 1.05
    assert misprint.distance == pytest.approx(0.098, abs=0.01)
    assert comparison.fastest
    assert "misprint_polar" not in comparison.fastest
    assert result.verdict == "fail"


def timed(name, verdict, low, middle, high):
    return Variant(name, verdict, nanoseconds=middle, nanoseconds_spread=(low, high))


def test_the_fastest_that_passes_is_named_or_they_tie():
    bad, quick = timed("bad", "fail", 1, 1, 1), timed("quick", "pass", 4, 5, 6)
    assert name_fastest([bad, quick, timed("slow", "pass", 9, 10, 11)])[0] == ("quick",)
    names, words = name_fastest([quick, timed("near", "pass", 5, 7, 8)])
    assert (names, "tie" in words) == (("quick", "near"), True)
    disturbed = [timed("quick", "pass", 29, 30, 90), timed("slow", "pass", 49, 50, 111)]
    assert name_fastest(disturbed)[0] == ("quick",)
    assert name_fastest([bad]) == ((), "No variant passes.")


def test_a_sweep_leaves_out_a_method_that_refuses_a_value():
    targets = ["poisson_search({lam})", "poisson_mode({lam})"]
    result = compare(targets, sweep={"lam": [1000, 4]}, draws=N, seed=1)
    assert [len(c.variants) for c in result.comparisons] == [2, 1]
    assert result.comparisons[0].variants[0].comparisons == pytest.approx(5, abs=0.2)
    assert "poisson_search(1000)" in result.notes[0]
    assert [series.x for series in result.figures[0].series] == [(4,), (4, 1000)]


def test_the_source_can_vary_under_one_method():
    result = compare(["exponential"], sources=["philox", "randu"], draws=2**18, seed=1)
    verdicts = {subject.name: subject.verdict for subject in result.subjects}
    assert verdicts == {"exponential on philox": "pass", "exponential on randu": "fail"}


@pytest.mark.parametrize(
    ("old", "same", "changed"),
    [
        (
            lambda g, n: g.normal(size=n),
            lambda g, n: g.standard_normal(n, "f4"),
            lambda g, n: g.standard_t(12, n),
        ),
        (
            lambda g, n: g.poisson(2, n),
            lambda g, n: g.poisson(1, (2, n)).sum(0) * 1.0,
            lambda g, n: g.binomial(12, 1 / 6, n),
        ),
        (
            lambda g, n: g.random(n) < 0.5,
            lambda g, n: g.integers(2, size=n),
            lambda g, n: g.random(n) < 0.53,
        ),
        (
            lambda g, n: np.zeros(n),
            lambda g, n: np.zeros(n, int),
            lambda g, n: -1.0 * (g.random(n) < 0.002),
        ),
    ],
)
def test_without_a_law_a_rewrite_is_tested_against_the_original(old, same, changed):
    result = compare([old, same, changed], draws=N, seed=1)
    assert [(s.kind, s.verdict) for s in result.subjects] == [
        ("two-sample", "pass"),
        ("two-sample", "fail"),
    ]


def test_every_two_sample_check_sees_a_shift_between_files_of_unequal_size():
    rng = np.random.default_rng(1)
    old, rounded = rng.normal(size=N), rng.normal(size=3 * N).round(1)
    assert compare([old, rounded]).verdict == "pass"
    (subject,) = compare([old, np.append(rounded + 1, np.nan)]).subjects
    assert {finding.verdict for finding in subject.checks} == {"fail"}


@pytest.mark.parametrize(
    ("law", "dtype"), [(stats.beta(0.2, 0.2), "f4"), (stats.norm(1e5), "f4"), (stats.norm(), "f2")]
)
def test_one_law_in_two_float_types_is_the_same(law, dtype):
    old, new = law.rvs((2, 10**6), random_state=1)
    (subject,) = compare([old, new.astype(dtype)]).subjects
    assert subject.verdict == "pass"
    assert "put down to rounding" in subject.notes[0]


def test_a_few_values_are_not_a_rounding_of_a_continuous_target():
    rng = np.random.default_rng(1)
    assert compare([rng.integers(2, size=N), rng.random(N)]).verdict == "fail"
    assert compare([np.full(N, 0.5), rng.uniform(0.46, 0.54, N)]).verdict == "fail"


def test_an_unreadable_reference_gets_the_blame(tmp_path):
    result = compare([tmp_path / "missing.csv", np.arange(100)])
    assert result.comparisons[0].variants[0].verdict == result.verdict == "error"
    assert "the reference" in result.summary


@pytest.mark.parametrize(("step", "reference"), [(1, "error"), (-1, "pass")])
def test_a_target_that_breaks_late_gets_the_blame(step, reference):
    drawn = 0

    def breaks_late(rng, size):
        nonlocal drawn
        if drawn >= SHARD:
            raise RuntimeError("ran dry")
        drawn += size
        return rng.random(size)

    result = compare([breaks_late, "numpy.random()"][::step], draws=SHARD + N, seed=1)
    assert result.verdict == "error"
    assert "ran dry" in result.summary
    assert ("the reference" in result.summary) == (reference == "error")
    assert result.comparisons[0].variants[0].verdict == reference


def test_variants_may_be_declared_rounded():
    targets = [lambda g, n: g.normal(size=n).round(2), "polar"]
    assert compare(targets, draws=N, seed=1).verdict == "fail"
    assert compare(targets, draws=N, seed=1, decimals=2).verdict == "pass"


def test_two_sample_p_values_hold_with_heavy_ties():
    rng = np.random.default_rng(1)
    runs = [compare([rng.poisson(1, 300), rng.poisson(1, 100)], alpha=0.3) for _ in range(300)]
    assert 0 < sum(run.verdict == "fail" for run in runs) < 0.3 * 300


@pytest.mark.parametrize(
    ("targets", "options", "words"),
    [
        (["polar"], {}, "nothing to compare"),
        (["polar", "box_muler"], {}, "Did you mean box_muller"),
        (["polar", "box_muller"], {"law": "nrm()"}, "unknown law"),
        (["polar", "box_muller"], {"sweep": {"lam": [1]}}, "not used"),
    ],
)
def test_a_comparison_that_cannot_run_says_why(targets, options, words):
    with pytest.raises(DrawcheckError, match=words):
        compare(targets, **options)
