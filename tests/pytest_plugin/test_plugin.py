import json
import shlex
from pathlib import Path

import pytest

TESTS = """
import pytest

def normal(rng, size):
    return rng.normal(size=size)

@pytest.mark.parametrize("mean", [0, 0.0, 1], ids=["a", "b", "c d"])
def test_normal(drawcheck, mean):
    drawcheck.assert_follows(normal, f"norm({mean})")

def test_several(drawcheck):
    drawcheck.assert_fails(normal, "expon()", draws=1000)
    drawcheck.assert_covers("t_interval(norm(), 5)", tolerance=0, repeats=3000)

def test_unrelated():
    assert 1 + 1 == 2
"""
QUICK = ("--drawcheck-effort", "quick")


def report(pytester, folder):
    return json.loads((pytester.path / folder / "report.json").read_text())


def test_xdist_gives_the_same_verdicts_and_one_report_under_one_budget(pytester):
    pytester.makepyfile(TESTS)
    for folder, extra in (("one", ()), ("two", ("-n", "2"))):
        run = pytester.runpytest_subprocess(
            *QUICK, "--drawcheck-seed=5", f"--drawcheck-report={folder}", *extra
        )
        run.assert_outcomes(passed=4, failed=1)
    one, two = report(pytester, "one"), report(pytester, "two")
    assert one["subjects"] == two["subjects"]
    assert (one["verdict"], len(one["subjects"]), one["subjects"][0]["draws"]) == ("fail", 5, 2**17)
    assert one["subjects"][0]["checks"] != one["subjects"][1]["checks"]
    assert sum(c["threshold"] or 0 for s in one["subjects"] for c in s["checks"]) <= 1e-6


def test_a_failure_has_a_line_that_replays_its_draws_alone(pytester):
    pytester.makepyfile(TESTS)

    def lines(run, word):
        return [
            line.split(word)[1] for line in run.outlines if word in line and line.startswith("E ")
        ]

    first = pytester.runpytest_subprocess(*QUICK, "-n", "2")
    again = pytester.runpytest_subprocess(*shlex.split(lines(first, "Replay: ")[0])[1:])
    again.assert_outcomes(failed=1)
    assert lines(again, "ks: ")[0] == lines(first, "ks: ")[0]


def test_a_session_that_does_not_use_it_loads_nothing_and_prints_nothing(pytester):
    pytester.makepyfile(
        "import sys\ndef test_light():\n    assert 'drawcheck.validation' not in sys.modules"
    )
    run = pytester.runpytest_subprocess("-q")
    run.assert_outcomes(passed=1)
    assert "drawcheck" not in run.stdout.str()


@pytest.mark.parametrize(
    "option", ["--drawcheck-effort=huge", "--drawcheck-seed=x", "--drawcheck-alpha=2"]
)
def test_a_bad_option_is_a_usage_error(pytester, option):
    assert pytester.runpytest_subprocess(option).ret == pytest.ExitCode.USAGE_ERROR


def test_the_example_runs_as_documented(pytester):
    example = Path(__file__).parents[2] / "examples" / "test_samplers.py"
    run = pytester.runpytest_subprocess(example, *QUICK, "-p", "no:cacheprovider")
    run.assert_outcomes(passed=3)
