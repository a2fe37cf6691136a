import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import calibration
import numpy as np
import pytest
from scipy import stats

import drawcheck.validation
from drawcheck.generators import Exponential
from drawcheck.validation import DrawcheckError, audit, hunt
from drawcheck.validation.core.options import Options
from drawcheck.validation.running.context import Context
from drawcheck.validation.running.targets import Target
from drawcheck.validation.subjects.hunt.case import HuntCase
from drawcheck.validation.subjects.hunt.target import HuntTarget
from drawcheck.validation.suites.file import load_suite

SUITES = Path(__file__).parents[4] / "examples" / "hunts"
LOADED = """
def die(rng, size, sides):
    return rng.integers(0, sides - (sides == 5), size)
"""


def die(rng, size, sides):
    return rng.integers(0, sides - (sides == 5), size)


def fair(sides):
    return stats.randint(0, sides)


def test_a_pass_says_what_was_covered_and_why_a_probe_was_skipped():
    subject = hunt(Exponential, vary={"rate": (1, 3)}, draws=4096, seed=1).subjects[0]
    assert (subject.kind, subject.verdict) == ("hunt", "pass")
    assert "3 points passed in rate = int:1..3, with 1,024 to 4,096 draws each" in subject.summary
    assert subject.finding("seeds").verdict == "skipped"
    assert 0 < subject.rules_out.cdf_error < 0.2


def test_equal_numbers_of_draws_are_not_written_as_a_range():
    result = hunt(Exponential, vary={"rate": (1, 3)}, only=["parameters"], draws=1024, seed=1)
    assert "with 1,024 draws each" in result.subjects[0].summary


def test_a_fault_replays_alone_with_the_same_draws():
    found = hunt(die, fair, vary={"sides": (2, 6)}, only=["param*"], draws=2048, seed=3)
    fault = found.subjects[0].checks[0]
    assert "vary={'sides': 'int:5..5'}" in fault.replay
    again = eval(fault.replay, {"drawcheck": drawcheck, "die": die, "fair": fair})
    assert fault.detail.endswith(again.subjects[0].checks[0].detail)


def test_jobs_change_nothing():
    def subject(jobs):
        options = {"vary": {"sides": (2, 6)}, "only": ["parameters"], "draws": 2048, "seed": 3}
        return hunt(die, fair, jobs=jobs, **options).subjects[0]

    assert subject(1) == subject(2)


@pytest.mark.slow
def test_a_suites_fault_replays_from_the_shell(tmp_path):
    (tmp_path / "dice.py").write_text(LOADED)
    (tmp_path / "suite.toml").write_text(
        '[[subject]]\nkind = "hunt"\ntarget = "dice.py:die(sides={k})"\nlaw = "randint(0, {k})"\n'
        'vary = { k = [2, 6] }\nonly = ["parameters"]\ndraws = 2048\n'
    )
    fault = audit(tmp_path / "suite.toml", seed=1).subjects[0].checks[0]
    line = fault.replay.replace(
        "drawcheck hunt", f"{shlex.quote(sys.executable)} -m drawcheck.cli hunt"
    )
    done = subprocess.run(line, shell=True, capture_output=True, text=True, check=False)
    assert done.returncode == 1
    assert fault.detail.partition("; at k = 5, ")[2] in done.stdout


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("awk"), reason="needs awk")
def test_a_program_is_given_its_parameters(tmp_path):
    script = tmp_path / "die.awk"
    script.write_text(
        'BEGIN { if (k == 2) exit 2; if (k == 3) system("kill -9 $PPID"); srand(seed);\n'
        "  while (n--) print int(rand() * (k - (k == 5))) }"
    )
    command = f"awk -v n={{n}} -v seed={{seed}} -v k={{k}} -f {shlex.quote(str(script))}"
    subject = hunt(
        None, "randint(0, {k})", command=command, vary={"k": (2, 6)}, only=["parameters"],
        draws=2048, seed=1,
    ).subjects[0]  # fmt: skip
    where = {each.detail.partition(";")[0] for each in subject.checks}
    assert where == {"fails just at k = 3", "fails just at k = 5"}
    assert subject.notes[0].startswith("Refused: 1 point, k = 2")


@pytest.mark.slow
def test_a_joint_law_is_hunted():
    def shuffle(rng, size, items):
        rows = rng.permuted(np.tile(np.arange(items), (size, 1)), axis=1)
        return np.sort(rows) if items == 4 else rows

    subject = hunt(shuffle, "permutation({items})", vary={"items": (3, 5)}, draws=2**12, seed=1)
    verdicts = {each.name: each.verdict for each in subject.subjects[0].checks}
    assert subject.summary.startswith("parameters: fails just at items = 4;")
    assert [verdicts[name] for name in ("calls", "extremes")] == ["pass"] * 2
    assert list(verdicts.values()).count("fail") == 1


@pytest.mark.parametrize(
    ("thing", "law", "options", "message"),
    [
        ("numpy.gamma({a})", "gamma({a})", {}, r"\{a\} has no range"),
        ("numpy.gamma(2)", "gamma({a})", {"vary": {"a": (1, 2)}}, r"write \{a\} in"),
        (die, fair, {"vary": {"side": (2, 3)}}, "wrong arguments"),
        (np.zeros(9), "norm()", {}, "use check"),
        ("randu", None, {}, "nothing to hunt"),
        ("numpy.normal()", "norm()", {"only": ["sizes"]}, "no probe is called"),
        ("numpy.normal()", "norm()", {"timeout": 0}, "must be a positive"),
        ("numpy.gamma({a})", "gama({a})", {"vary": {"a": (1, 2)}}, "unknown law"),
        ("numpy.gamma({a})", None, {"vary": {"a": (1, 2)}}, "say which law"),
        (lambda rng, size: rng.nromal(size), "norm()", {}, "AttributeError"),
        (None, "norm()", {"command": "x {n}", "vary": {"n": (1, 2)}}, "vary another name"),
    ],
)
def test_a_mistake_is_an_error_and_no_failure(thing, law, options, message):
    with pytest.raises(DrawcheckError, match=message):
        hunt(thing, law, **options)


@pytest.mark.parametrize("suite", sorted(SUITES.glob("*.toml")), ids=lambda path: path.stem)
def test_the_example_suites_are_well_formed(suite):
    assert all(HuntTarget.of(entry.case.target) for entry in load_suite(suite).entries)


def test_progress_names_the_probe_and_counts_the_trials():
    told = []
    case = HuntCase(Target("numpy.normal()", Options(law="norm()", draws=1024, only=["param*"])))
    case.run(Context(1, 1e-6, progress=lambda *news: told.append(news)))
    assert told[-1] == (4096, None, "parameters (1 of 1), 4 trials")


@pytest.mark.slow
def test_whole_hunts_of_sound_samplers_fail_no_more_often_than_alpha():
    verdicts = [calibration.hunt_verdict(run, 0.02, seed=0) for run in range(6)]
    # Three of six would come once in 6,000 times.
    assert verdicts.count("pass") >= 4
