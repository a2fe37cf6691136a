import math
import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from drawcheck.generators import Estimate, Exponential, mean_interval
from drawcheck.validation.core.errors import DrawcheckError
from drawcheck.validation.core.options import Options
from drawcheck.validation.running.context import Context
from drawcheck.validation.subjects.coverage.case import DEFAULT_REPEATS, CoverageCase
from drawcheck.validation.subjects.coverage.judge import CoverageTest
from drawcheck.validation.subjects.coverage.procedures import PROCEDURES

EXAMPLE = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "interval_procedure.py"))
z_interval, t_interval, stop_on_error, stop_on_width, integral = PROCEDURES.values()


def judged(procedure, truth=None, progress=lambda done, total: None, **options):
    case = CoverageCase(procedure, Options(truth=truth, **options))
    return case.run(Context(seed=1, alpha=1e-9, progress=progress))


def scripted(results, **options):
    remaining = iter(results)
    return judged(lambda rng: next(remaining), 0.0, repeats=len(results), **options)


def with_coverage(covered, repeats, **options):
    return scripted([(-1, 1)] * covered + [(1, 2)] * (repeats - covered), **options)


@pytest.mark.parametrize(
    ("procedure", "coverage"),
    [
        (z_interval(stats.norm(), 30), 1 - 2 * stats.t.sf(stats.norm.isf(0.025), 29)),
        (z_interval(stats.expon(), 30), 0.9177),
        (z_interval(stats.expon(), 100), 0.9393),
        (z_interval(stats.expon(), 1000), 0.9487),
        (t_interval(stats.norm(3, 2), 4), 0.95),
    ],
)
def test_known_coverages(procedure, coverage):
    # The exponential figures are from plain NumPy, a million repeats or more. This is 4.5 errors.
    observed = judged(procedure, repeats=60_000).checks[0].observed
    assert observed == pytest.approx(coverage, abs=0.005)


@pytest.mark.parametrize(
    ("procedure", "verdict"),
    [
        (z_interval(stats.expon(), 30), "fail"),
        (stop_on_width(stats.expon(), 0.5), "fail"),
        (stop_on_error(stats.expon(), 0.1), "fail"),
        (stop_on_width(stats.norm(), 0.2), "pass"),
        (stop_on_error(stats.norm(), 0.05), "pass"),
        (integral("log", n=1000), "pass"),
        (integral("exp", width=1), "pass"),
        (integral("bell", n=1000), "pass"),
    ],
)
def test_verdicts(procedure, verdict):
    assert judged(procedure).verdict == verdict


def test_the_examples():
    assert judged(EXAMPLE["exact"], 1.0, tolerance=0).checks[0].verdict == "pass"
    assert judged(EXAMPLE["normal_theory"], 1.0).checks[0].verdict == "fail"


def test_the_default_repeats_fail_the_z_interval_on_any_seed():
    counts = np.arange(DEFAULT_REPEATS)
    failing = counts[2 * stats.binom.cdf(counts, DEFAULT_REPEATS, 0.94) <= 1e-9].max()
    assert stats.binom.sf(failing, DEFAULT_REPEATS, 0.918) < 1e-12
    caught = CoverageTest(0.95, 0.01, 1e-9).caught(DEFAULT_REPEATS)
    assert stats.binom.cdf(failing, DEFAULT_REPEATS, caught) == pytest.approx(0.99)


def test_the_p_value_and_interval_are_exact():
    found = with_coverage(900, 1000).checks[0]
    assert found.p_value == pytest.approx(2 * stats.binom.cdf(900, 1000, 0.94))
    assert found.interval == pytest.approx(
        tuple(stats.binomtest(900, 1000).proportion_ci(1 - 1e-9))
    )


def test_overcoverage_fails_and_the_tolerance_decides():
    assert with_coverage(2000, 2000).checks[0].verdict == "fail"
    assert with_coverage(37_600, 40_000).checks[0].verdict == "pass"
    assert with_coverage(37_600, 40_000, tolerance=0).checks[0].verdict == "fail"


def test_misses_widths_sizes_and_caps_are_reported():
    capped = Estimate(0, -1, 1, 0.5, 70, capped=True)
    report = scripted([(-3, -1, 10), (1, 5, 40), np.array([2, 4]), (0, 0), capped])
    assert "40.00%" in report.checks[0].detail
    assert "1 lay wholly below it and 2 wholly above" in report.checks[0].detail
    assert "width is 2." in report.notes[0]
    assert "40.0 draws" in report.notes[1]
    assert "1 of 5 runs stopped at their cap" in report.notes[2]


def test_scipy_and_one_sided_intervals_are_read():
    report = scripted([stats.ttest_1samp([-1, 0, 2], 0).confidence_interval(), (-math.inf, 1)])
    assert report.checks[0].observed == 1
    assert "unbounded" in report.notes[0]


def test_too_few_repeats_are_inconclusive_unless_they_fail():
    few = with_coverage(48, 50)
    assert (few.checks[0].verdict, few.verdict) == ("pass", "inconclusive")
    advised = int(few.summary.removesuffix(".").split()[-1])
    assert with_coverage(advised - 30, advised).verdict == "pass"
    assert with_coverage(advised - 130, advised - 100).verdict == "inconclusive"
    assert with_coverage(5, 50).verdict == "fail"
    assert with_coverage(1, 1).rules_out.coverage_shortfall is None


def test_one_interval_repeated_is_no_pass():
    subject = with_coverage(1000, 1000, level=0.99)
    assert subject.verdict == "inconclusive"
    assert "same interval" in subject.summary


@pytest.mark.parametrize("broken", [(math.nan, 1), (1, -1)])
def test_a_broken_interval_is_a_finding_and_a_miss(broken):
    faults, coverage = scripted([(-1, 1)] * 19 + [broken]).checks
    assert (faults.name, faults.verdict) == ("intervals", "fail")
    assert "repeat 20" in faults.detail
    assert coverage.observed == 0.95


@pytest.mark.parametrize(
    "result",
    [None, 0.5, "12", ("0", "1"), (0.1, -0.5, 0.7), (1, 2, 3, 4), {0, 1}, (1j, 2), np.ones((2, 5))],
    ids=repr,
)
def test_anything_else_is_an_error(result):
    with pytest.raises(DrawcheckError, match=r"on repeat 2 .* must return"):
        scripted([(0, 1), result])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": 95}, "level"),
        ({"tolerance": -0.1}, "tolerance"),
        ({"tolerance": 1}, "tolerance"),
        ({"repeats": 0}, "repeats"),
        ({"truth": math.nan}, "truth"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(DrawcheckError, match=message):
        judged(integral("log", n=10), **options)


def test_an_exception_is_blamed_on_the_procedure():
    with pytest.raises(DrawcheckError, match="the procedure <lambda> raised ZeroDivisionError"):
        judged(lambda rng: 1 / 0, 0.0)


def test_progress_and_figures():
    done = []
    report = judged(integral("exp", n=500), repeats=1001, progress=lambda n, _: done.append(n))
    assert done == sorted(done)
    assert done[-1] == 1001
    coverage, convergence = report.figures
    assert coverage.series[0].y[-1] == pytest.approx(report.checks[0].observed)
    assert (coverage.series[2].low[0], coverage.series[2].high[0]) == (0.94, 0.96)
    assert convergence.series[0].x[-1] == 500
    assert convergence.series[2].y[0] == pytest.approx(math.e**2 - math.e**-2)


@pytest.mark.parametrize(
    "law", [stats.norm(3, 2), stats.expon(scale=4), stats.uniform(1, 2), stats.poisson(3)]
)
def test_a_pickled_procedure_uses_the_draws_of_rvs(law):
    procedure = pickle.loads(pickle.dumps(z_interval(law, 30, level=0.9)))
    draws = law.rvs(size=30, random_state=np.random.default_rng(5))
    assert procedure(np.random.default_rng(5)) == mean_interval(draws, 0.9)
    assert (procedure.truth, procedure.level) == (law.mean(), 0.9)


def test_a_built_in_method_serves_as_a_law():
    procedure = t_interval(Exponential(2), 1000)
    assert procedure.truth == 0.5
    assert judged(procedure, repeats=2000).checks[0].verdict == "pass"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: z_interval(stats.cauchy(), 30), "no mean"),
        (lambda: z_interval(3, 30), "SciPy distribution"),
        (lambda: z_interval(stats.gamma(-1), 30), "impossible parameters"),
        (lambda: z_interval(stats.norm(), 1), "at least 2"),
        (lambda: t_interval(stats.norm(), 30, level=95), "level"),
        (lambda: stop_on_error(stats.norm(), 0), "above 0"),
        (lambda: stop_on_width(stats.t(2), 0.1), "more than 100,000,000 draws"),
        (lambda: integral("exp", width=1e-6), "more than 100,000,000 draws"),
        (lambda: integral("bel", n=10), "Did you mean bell"),
        (lambda: integral("log"), "either n or width"),
    ],
)
def test_bad_procedures(make, message):
    with pytest.raises(DrawcheckError, match=message):
        make()
