"""Whatever users' code does, exit 0 takes a result that says pass, and nothing is left running."""

import json
import os
import signal
import subprocess
import sys

import psutil
import pytest
from warm import wait_for

from drawcheck.validation import DrawcheckError, check

pytestmark = [
    pytest.mark.skipif(os.name != "posix", reason="the tests use POSIX signals and its C library"),
    pytest.mark.usefixtures("each_start"),
]

CODE = """
import ctypes, os, pathlib, subprocess, sys, time
import typer

def sound(rng, size):
    return rng.normal(size=size)

def exits(rng, size=1):
    ctypes.CDLL(None).exit(0)

def faults(rng, size=1):
    ctypes.string_at(1)

def stalls(rng, size=1):
    mutex = ctypes.create_string_buffer(128)
    pathlib.Path(f"pid-{subprocess.Popen(['sleep', '600'], start_new_session=True).pid}").touch()
    while True: ctypes.PyDLL(None).pthread_mutex_lock(mutex)

def stalls_when_timed(rng, size):
    return stalls(rng) if size == 256 else sound(rng, size)

def vanishes(rng, size):
    os._exit(0)

def quits(rng, size):
    raise GeneratorExit

def slow_scalar(rng):
    time.sleep(0.02)
    return rng.normal()

def wrong(rng, size):
    return rng.random(size)

class Slow:
    def cdf(self, x):
        time.sleep(600)

slow_law = Slow()

def breaks_drawcheck(rng, size, error):
    # It stands for a fault of our own, outside any call of users' code.
    def fail(*_):
        raise [EOFError, SystemExit, typer.Exit][error]()
    sys.modules["drawcheck.validation.running.runner"].assemble = fail
    return sound(rng, size)
"""
QUICK = "--law norm -n 1000"


@pytest.fixture(autouse=True)
def _code(tmp_path):
    (tmp_path / "mine.py").write_text(CODE)
    (tmp_path / "dies.py").write_text("import os\nos.abort()")


def stored(tmp_path):
    return json.loads((tmp_path / "o" / "report.json").read_text())


def suite(tmp_path, *subjects):
    rows = (f'{{ law = "norm()", target = "mine.py:{each} }}' for each in subjects)
    (tmp_path / "s.toml").write_text(f"draws = 1000\nsubject = [{', '.join(rows)}]")


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"check mine.py:exits {QUICK}", "with exit code 0 (.../mine.py, line 9: ctypes"),
        (f"check mine.py:vanishes {QUICK}", "ended suddenly, with exit code 0"),
        (f"check mine.py:faults {QUICK}", "mine.py:faults crashed with SIGSEGV"),
        (f"check mine.py:stalls {QUICK} --timeout 0.5", "line 17: while True"),
        (f"check dies.py:f {QUICK}", "importing dies.py crashed with SIGABRT"),
        ("check polar --law mine.py:slow_law --timeout 0.5", "time.sleep(600)"),
        (f"check mine.py:quits {QUICK}", "GeneratorExit"),
        (f"check mine.py:breaks_drawcheck(error=0) {QUICK}", "EOFError"),
        (f"check mine.py:breaks_drawcheck(error=1) {QUICK}", "SystemExit"),
        (f"check mine.py:breaks_drawcheck(error=2) {QUICK}", "Exit"),
        ("coverage mine.py:exits --truth 0", "the procedure mine.py:exits ended suddenly"),
    ],
)
def test_a_crash_an_exit_or_a_stall_is_exit_2_and_the_report_says_so(cli, tmp_path, line, words):
    done = cli(*line.split(), "--out", "o")
    assert (done.returncode, done.stdout) == (2, "")
    assert words.replace("...", str(tmp_path)) in done.stderr
    assert stored(tmp_path)["verdict"] == "error"
    assert stored(tmp_path)["summary"] in done.stderr
    assert not any(psutil.pid_exists(int(mark.name[4:])) for mark in tmp_path.glob("pid-*"))


def test_a_hunt_ends_a_hang_and_does_not_take_a_slow_import_for_one(cli, tmp_path):
    (tmp_path / "late.py").write_text(
        "import os, time\n"
        "time.sleep(1.5 * os.path.exists('imported'))\n"
        "open('imported', 'w').close()\n"
        "def f(rng, size, k):\n"
        "    while k == 2: time.sleep(1)\n"
        "    return rng.normal(size=size)\n"
    )
    line = f"hunt late.py:f(k={{k}}) --vary k=1..2 {QUICK} --only parameters --timeout 1 --json"
    done = cli(*line.split())
    assert done.returncode == 1, done.stderr
    (subject,) = json.loads(done.stdout)["subjects"]
    assert "k=2" in subject["summary"]
    assert "did not return" in subject["summary"]


def test_a_worker_has_the_commands_input_output_and_open_files(cli, tmp_path):
    (tmp_path / "loud.py").write_text("def f(rng, size):\n print('hi')\n return rng.random(size)")
    drawn = cli("sample", "loud.py:f", "-n", 1000, "--seed", 1)
    assert (len(drawn.stdout.split()), "hi" in drawn.stderr) == (1000, True)
    assert cli("check", "-", "--law", "norm", input=drawn.stdout).returncode == 1
    (tmp_path / "x.txt").write_text(drawn.stdout)
    with open(tmp_path / "x.txt") as file:
        name, kept = f"/dev/fd/{file.fileno()}", [file.fileno()]
        assert cli("check", name, "--law", "norm", pass_fds=kept).returncode == 1


def test_coverage_sees_supervised_code_with_the_documented_setting(tmp_path):
    (tmp_path / "pyproject.toml").write_text(
        '[tool.coverage.run]\npatch = ["_exit", "subprocess"]\ninclude = ["./run.py"]'
    )
    (tmp_path / "run.py").write_text(
        "from drawcheck.validation import check\n"
        "def normal(rng, size):\n"
        "    return rng.normal(size=size)\n"
        "check(normal, 'norm()', draws=1000, timeout=60)\n"
    )
    for words in ("run run.py", "combine", "report --fail-under=100"):
        subprocess.run([sys.executable, "-m", "coverage", *words.split()], cwd=tmp_path, check=True)


def test_sample_leaves_no_file_when_its_sampler_exits(cli, tmp_path):
    assert cli("sample", "mine.py:exits", "--out", "x.txt").returncode == 2
    assert not list(tmp_path.glob("*x.txt*"))


def test_the_timeout_is_for_each_call_of_a_sampler_of_single_draws(cli):
    done = cli("check", "mine.py:slow_scalar", "--law", "norm", "-n", 60, "--timeout", 0.4)
    assert done.stderr == ""
    assert done.returncode in (0, 3)


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_other_subjects_of_a_suite_finish(cli, tmp_path, jobs):
    suite(tmp_path, 'exits"', 'stalls", timeout = 0.5', 'sound"', 'faults", draws = 1e7', 'wrong"')
    assert cli("audit", "s.toml", "--jobs", jobs, "--out", "o").returncode == 2
    subjects = stored(tmp_path)["subjects"]
    assert [s["verdict"] for s in subjects] == ["error", "error", "pass", "error", "fail"]
    assert "did not return within 0.5 s" in subjects[1]["summary"]
    alone = cli("audit", "s.toml", "--jobs", jobs, "--only", "mine.py:faults")
    assert (alone.returncode, "SIGSEGV" in alone.stdout) == (2, True)


def test_a_variant_that_stalls_while_it_is_timed_leaves_the_others(cli):
    line = f"compare mine.py:stalls_when_timed mine.py:sound {QUICK} --timeout 0.5 --json"
    done = cli(*line.split())
    (comparison,) = json.loads(done.stdout)["comparisons"]
    assert [variant["verdict"] for variant in comparison["variants"]] == ["error", "pass"]
    assert (done.returncode, comparison["fastest"]) == (2, ["mine.py:sound"])


@pytest.mark.parametrize("mistake", ["--law=gama", "--no-such-flag", "--seed=x"])
def test_an_error_never_leaves_the_last_pass(cli, tmp_path, mistake):
    line = f"check mine.py:sound {QUICK} --out o".split()
    assert cli(*line, "--seed", 1).returncode == 0
    (tmp_path / "o" / "notes.md").write_text("mine")
    assert cli(*line, mistake).returncode == 2
    left = [path for path in (tmp_path / "o").iterdir() if path.is_file()]
    assert not any("consistent with" in path.read_text() for path in left)
    assert tmp_path / "o" / "notes.md" in left


def test_an_interrupted_parallel_suite_keeps_what_had_finished(warm, tmp_path):
    # With two jobs, the last subject starts only when the second has ended.
    suite(tmp_path, 'stalls"', 'wrong"', 'stalls", name = "again"')
    run = warm.start("drawcheck.cli", "audit", "s.toml", "-j", 2, "--out", "o", cwd=tmp_path)
    wait_for(lambda: len(list(tmp_path.glob("pid-*"))) == 2)
    os.kill(run.pid, signal.SIGTERM)
    assert run.wait().returncode == 1
    verdicts = [subject["verdict"] for subject in stored(tmp_path)["subjects"]]
    assert verdicts == ["inconclusive", "fail", "inconclusive"]


def test_even_sigkill_leaves_no_process(warm, tmp_path):
    suite(tmp_path, 'stalls"', 'stalls", name = "again"')
    run = warm.start("drawcheck.cli", "audit", "s.toml", "-j", 2, cwd=tmp_path)
    wait_for(lambda: len(list(tmp_path.glob("pid-*"))) == 2)
    children = psutil.Process(run.pid).children(recursive=True)
    assert [child.name() for child in children].count("sleep") == 2
    os.kill(run.pid, signal.SIGKILL)
    run.wait()
    wait_for(lambda: all(map(gone, children)))


def test_from_python_a_timeout_supervises_and_changes_no_finding():
    calls = []

    def normal(rng, size):
        calls.append(size)
        return rng.normal(size=size)

    apart = check(normal, "norm()", draws=1000, seed=1, timeout=60)
    assert calls == []
    assert (
        apart.subjects[0].checks == check(normal, "norm()", draws=1000, seed=1).subjects[0].checks
    )
    with pytest.raises(DrawcheckError, match=r"did not return within 0\.3 s"):
        check(lambda rng, size: signal.pause(), "norm()", timeout=0.3)
