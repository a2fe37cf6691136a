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


PRELUDE = """
import os, pytest
from drawcheck.validation import assert_follows, assert_same

def normal(rng, size):
    return rng.normal(size=size)

def test_first(drawcheck):
    drawcheck.assert_follows(normal, "norm()", draws=1000)
"""


@pytest.fixture
def session(pytester, warm, monkeypatch):
    """Runs pytest on some tests, with no plugins but ours and xdist."""
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    monkeypatch.setenv("PYTEST_PLUGINS", "drawcheck.pytest_plugin,xdist.plugin")

    def run(*args):
        done = warm.start("pytest", *args, "-p", "no:cacheprovider", cwd=pytester.path).wait()
        return pytest.RunResult(done.returncode, done.stdout.splitlines(), [done.stderr], 0)

    return run


def report(pytester, folder="o"):
    return json.loads((pytester.path / folder / "report.json").read_text())


def spent(subjects):
    return sum(check["threshold"] or 0 for subject in subjects for check in subject["checks"])


def lines(run, word):
    return [line.split(word)[1] for line in run.outlines if word in line and line.startswith("E ")]


@pytest.mark.parametrize(
    "extra",
    [("-k", "test"), pytest.param(("-n", "2"), marks=pytest.mark.slow)],
    ids=["alone", "xdist"],
)
def test_one_budget_one_report_and_a_line_that_replays_a_failure(pytester, session, extra):
    pytester.makepyfile(TESTS)
    for folder, more in (("one", ()), ("two", extra)):
        run = session(*QUICK, "--drawcheck-seed=5", f"--drawcheck-report={folder}", *more)
        run.assert_outcomes(passed=4, failed=1)
    one, two = report(pytester, "one"), report(pytester, "two")
    assert one["subjects"] == two["subjects"]
    assert (one["verdict"], len(one["subjects"]), one["subjects"][0]["draws"]) == ("fail", 5, 2**17)
    assert one["subjects"][0]["checks"] != one["subjects"][1]["checks"]
    assert spent(one["subjects"]) <= 1e-6

    fresh = session(*QUICK, *extra)
    again = session(*shlex.split(lines(fresh, "Replay: ")[0])[1:])
    again.assert_outcomes(failed=1)
    assert lines(again, "ks: ")[0] == lines(fresh, "ks: ")[0]


def test_bare_assertions_and_late_fixtures_share_the_seed_budget_and_report(pytester, session):
    pytester.makepyfile(
        PRELUDE
        + """
@pytest.mark.parametrize("i", range(6))
def test_late(request, i):
    assert request.getfixturevalue("drawcheck").check(normal, "norm()", draws=1000)

def test_bare():
    assert assert_follows(normal, "norm()", jobs=1).seed == 5
    assert assert_same(normal, normal, draws=1000).seed == 5

def test_own():
    assert assert_follows(normal, "norm()", draws=1000, seed=7).alpha == 1e-6
    assert assert_follows(normal, "norm()", draws=1000, alpha=1e-9).seed != 5
"""
    )
    session(*QUICK, "--drawcheck-seed=5", "--drawcheck-report=o").assert_outcomes(passed=9)
    result = report(pytester)
    names = [subject["name"].partition("::")[2] for subject in result["subjects"]]
    assert names == [
        "test_bare",
        "test_bare #2",
        "test_first",
        *(f"test_late[{i}]" for i in range(6)),
    ]
    assert (result["verdict"], result["subjects"][0]["draws"]) == ("pass", 2**17)
    # Six tests share one half, and the first check of each takes half of its test's share.
    assert 1e-7 < spent(result["subjects"][3:]) <= 2.5e-7 * (1 + 1e-9)
    assert spent(result["subjects"]) <= 1e-6


@pytest.mark.parametrize(
    ("body", "args", "verdict", "words"),
    [
        ("drawcheck.check(lambda rng, size: 1 / 0, 'norm()')", (), "error", "ZeroDivisionError"),
        ("drawcheck.check(normal, 'norm()', drws=9)", (), "error", "unknown option 'drws'"),
        ("drawcheck.check(normal, 'norm()', draws=0)", (), "error", "number of draws"),
        ("drawcheck.check(absent, 'norm()')", (), "error", "NameError"),
        ("raise KeyboardInterrupt", (), "inconclusive", "stopped after 1 of 2 tests"),
        ("pytest.exit('enough', 0)", (), "inconclusive", "stopped after 1 of 2 tests"),
        ("os._exit(0)", (), "error", "did not reach its end"),
        ("syntax error", (), "error", "could not be collected"),
        (
            "drawcheck.check(lambda rng, size: os._exit(0), 'norm()')",
            ("--drawcheck-timeout=60",),
            "error",
            "ended suddenly, with exit code 0",
        ),
        pytest.param(
            "os._exit(0)", ("-n", "1"), "error", "worker that ran", marks=pytest.mark.slow
        ),
    ],
)
def test_a_check_that_may_have_been_left_out_is_no_pass(
    pytester, session, body, args, verdict, words
):
    pytester.makepyfile(f"{PRELUDE}\ndef test_second(drawcheck):\n    {body}")
    session("--drawcheck-report=o", *args)
    result = report(pytester)
    assert result["verdict"] == verdict
    assert words in " ".join(subject["summary"] for subject in result["subjects"])
    assert "<error " in (pytester.path / "o" / "junit.xml").read_text()


def test_other_tests_failures_are_a_note_and_collecting_leaves_the_report(pytester, session):
    pytester.makepyfile(f"{PRELUDE}\ndef test_other():\n    assert False")
    session("--drawcheck-report=o").assert_outcomes(passed=1, failed=1)
    before = report(pytester)
    assert before["verdict"] == "pass"
    assert before["notes"] == ["1 other test failed without checking a sampler."]
    for idle in ("--collect-only", "--setup-plan"):
        assert session("--drawcheck-report=o", idle).ret == 0
        assert report(pytester) == before


def test_a_session_that_does_not_use_it_loads_nothing_and_prints_nothing(pytester):
    pytester.makepyfile(
        "import sys\ndef test_light():\n    assert 'drawcheck.validation' not in sys.modules"
    )
    run = pytester.runpytest_subprocess("-q")
    run.assert_outcomes(passed=1)
    assert "drawcheck" not in run.stdout.str()


def test_a_project_that_does_not_use_it_gets_the_same_output_and_reports(pytester):
    pytester.makeconftest(
        "def pytest_runtest_logreport(report):\n    print(sorted(vars(report)), report.longrepr)"
    )
    pytester.makepyfile(
        """
import pytest

def assert_same(a, b):
    assert a == b

def test_a_helper_of_the_same_name():
    assert_same(1, 2)

@pytest.mark.xfail
def test_expected():
    raise SystemExit

def test_stops():
    pytest.exit("enough", 7)
"""
    )
    words = ("-qq", "-s", "-Werror", "--tb=short", "-p", "no:cacheprovider")
    loaded = pytester.runpytest_subprocess(*words)
    absent = pytester.runpytest_subprocess(*words, "-p", "no:drawcheck")
    assert (loaded.ret, loaded.outlines, loaded.errlines) == (7, absent.outlines, absent.errlines)


@pytest.mark.parametrize("option", ["effort=huge", "seed=x", "alpha=2", "timeout=0"])
def test_a_bad_option_is_a_usage_error(session, option):
    run = session(f"--drawcheck-{option}")
    assert run.ret == pytest.ExitCode.USAGE_ERROR
    assert "ERROR: drawcheck: " in run.stderr.str()


def test_the_example_runs_as_documented(session):
    example = Path(__file__).parents[2] / "examples" / "test_samplers.py"
    session(example, *QUICK).assert_outcomes(passed=3)


@pytest.mark.slow
def test_hunts_and_bit_tests_can_pass_and_fail_a_test(pytester, session):
    pytester.makepyfile(
        """
def shifted(rng, size, mean):
    return rng.normal(mean + (mean > 5), size=size)

def test_sound_bits(drawcheck):
    drawcheck.assert_sound_bits("philox")

def test_randu(drawcheck):
    drawcheck.assert_sound_bits("randu")

def test_hunt(drawcheck):
    drawcheck.assert_survives_hunt(shifted, "norm({mean})", vary={"mean": (1, 10)}, draws=2**21)
"""
    )
    session(*QUICK, "--drawcheck-report=o").assert_outcomes(passed=1, failed=2)
    found = [(subject["kind"], subject["verdict"]) for subject in report(pytester)["subjects"]]
    assert found == [("hunt", "fail"), ("bits", "fail"), ("bits", "pass")]
