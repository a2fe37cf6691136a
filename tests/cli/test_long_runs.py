"""Shards in workers, on this machine and on a real Dask cluster on the loopback interface."""

import json
import os
import signal
import subprocess
import sys
from contextlib import ExitStack

import psutil
import pytest
from warm import wait_for

from drawcheck.validation import check
from drawcheck.validation.battery.tallies.tally import SHARD

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the tests send POSIX signals")

SAMPLER = """
import ctypes, os, pathlib, signal, time
import numpy as np
from neighbour import SHAPE

MARKS = pathlib.Path(__file__).parent
own = np.random.default_rng(1)

def shard(rng):
    return rng.bit_generator.seed_seq.spawn_key[-1]

def gamma(rng, size):
    (MARKS / f"shard-{shard(rng)}").touch()
    (MARKS / f"pid-{os.getpid()}").touch()
    if shard(rng) == 2 and (MARKS / "kill").exists():
        (MARKS / "kill").unlink()
        os.kill(os.getpid(), signal.SIGKILL)
    return rng.gamma(SHAPE, size=size)

def stateful(rng, size):
    return own.gamma(SHAPE, size=size)

libc = ctypes.CDLL(None)

def with_c_library(rng, size):
    (MARKS / f"pid-{libc.getpid()}").touch()
    return rng.gamma(SHAPE, size=size)

def raising_late(rng, size):
    return rng.gamma(SHAPE, size=size) if shard(rng) < 2 else {}["late"]

def stalling_late(rng, size):
    while shard(rng) == 2:
        time.sleep(1)
    return rng.gamma(SHAPE, size=size)

def columns(rng, size):
    x = rng.normal([0, 1, 2], size=(size, 3))
    x[:, 2] += 0.02 * x[:, 0]
    return x

def wide(rng, size):
    return rng.poisson(3, size=(size, 60))

def simplex(rng, size):
    return rng.dirichlet([1, 2, 3], size)

def shuffles(rng, size):
    return rng.random((size, 5)).argsort()

def words(rng, size):
    return np.array(["a", "b"])[rng.integers(0, 2, size)]

def exponential(rng, size):
    return rng.exponential(size=size)

def exponentials(rng, size):
    return rng.exponential(size=(size, 2))

def gammas(rng, size):
    return rng.gamma(SHAPE, size=(size, 2))
"""
# A shard has fewer draws the wider they are.
WIDTHS = {"columns": 3, "wide": 60, "simplex": 3, "shuffles": 5, "gammas": 2}
EVERY_KIND = {
    "a batch": ("check", "mine.py:columns", "--law", "norm([0, 1, 2])"),
    "a wide batch": ("check", "mine.py:wide", "--law", "poisson(3 * ones(60))"),
    "vectors": ("check", "mine.py:simplex", "--law", "dirichlet([1, 2, 3])"),
    "shuffles": ("check", "mine.py:shuffles", "--law", "permutation(5)"),
    "labels": ("check", "mine.py:words", "--law", "{'a': 1, 'b': 1}"),
    "two samples": ("compare", "mine.py:gamma", "mine.py:exponential"),
    "two samples of vectors": ("compare", "mine.py:gammas", "mine.py:exponentials"),
}
RUN = ("--law", "gamma(1)", "-n", 3 * SHARD + 17, "--seed", 3, "--json")
ENDLESS = (
    "drawcheck.cli",
    "check",
    "mine.py:gamma",
    "--law",
    "gamma(1)",
    "-n",
    "1e12",
    "--seed",
    3,
    "--out",
    "o",
)


@pytest.fixture(autouse=True)
def _sampler(tmp_path):
    (tmp_path / "mine.py").write_text(SAMPLER)
    (tmp_path / "neighbour.py").write_text("SHAPE = 1")


def subject(done):
    assert done.returncode == 0, done.stderr + done.stdout[:500]
    return json.loads(done.stdout)["subjects"][0]


@pytest.fixture
def cluster(tmp_path_factory):
    """A scheduler and two workers, in a folder that does not have the user's files."""
    folder = tmp_path_factory.mktemp("cluster")
    with ExitStack() as held:

        def start(*words):
            command = [sys.executable, "-m", "dask", *words, "--scheduler-file", "address.json"]
            command += [
                "--host",
                "127.0.0.1",
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
            ]
            process = held.enter_context(
                subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
            )
            held.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", "0")
        workers = [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        file = folder / "address.json"
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        yield json.loads(file.read_text())["address"], scheduler, workers


@pytest.mark.usefixtures("each_start")
def test_one_job_and_two_agree(cli, tmp_path):
    alone = subject(cli("check", "mine.py:gamma", *RUN))
    assert alone["draws"] == 3 * SHARD + 17
    assert subject(cli("check", "mine.py:gamma", *RUN, "--jobs", 2)) == alone
    assert len(list(tmp_path.glob("pid-*"))) >= 3


@pytest.mark.slow
def test_every_kind_of_draw_has_the_same_findings_alone_in_jobs_and_on_a_cluster(cli, cluster):
    for kind, words in EVERY_KIND.items():
        rows = 17 + SHARD // WIDTHS.get(words[1].removeprefix("mine.py:"), 1)
        ways = [(), ("--jobs", 2)] + [("--scheduler", cluster[0])] * (words[0] == "check")
        alone, *split = (cli(*words, "-n", rows, "--seed", 3, "--json", *way) for way in ways)
        assert alone.returncode == (kind == "a batch"), kind
        for each in split:
            assert json.loads(each.stdout)["subjects"] == json.loads(alone.stdout)["subjects"], kind


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_agrees_and_one_that_is_lost_leaves_a_result(
    cli, warm, cluster, tmp_path
):
    address, scheduler, workers = cluster
    alone = subject(cli("check", "mine.py:gamma", *RUN))
    (tmp_path / "kill").touch()
    assert subject(cli("check", "mine.py:gamma", *RUN, "--scheduler", address)) == alone
    assert sum(worker.poll() == -signal.SIGKILL for worker in workers) == 1

    (survivor,) = (psutil.Process(worker.pid) for worker in workers if worker.poll() is None)
    before = survivor.children()
    stalled = cli("check", "mine.py:stalling_late", *RUN, "--scheduler", address, "--timeout", 2)
    assert (stalled.returncode, "did not return within 2 s" in stalled.stderr) == (2, True)
    wait_for(lambda: survivor.children() == before)

    run = warm.start(*ENDLESS, "--scheduler", address, cwd=tmp_path)
    wait_for((tmp_path / "shard-9").exists)
    scheduler.kill()
    assert run.wait().returncode == 2
    (partial,) = json.loads((tmp_path / "o" / "report.json").read_text())["subjects"]
    assert (partial["verdict"], "lost the Dask scheduler" in partial["summary"]) == ("error", True)
    assert partial["draws"] >= 2 * SHARD
    assert partial["checks"]


def test_a_sampler_with_its_own_state_is_never_split(cli):
    notes = subject(cli("check", "mine.py:stateful", *RUN, "--jobs", 2))["notes"]
    assert "ran in one process" in notes[-1]


def test_a_sampler_that_cannot_be_pickled_is_loaded_again_in_the_workers(cli, tmp_path):
    assert subject(cli("check", "mine.py:with_c_library", *RUN, "--jobs", 2))["notes"] == []
    assert len(list(tmp_path.glob("pid-*"))) > 1


def test_an_error_in_a_worker_shows_the_users_line(cli):
    done = cli("check", "mine.py:raising_late", *RUN, "--jobs", 2)
    assert done.returncode == 2
    assert "KeyError: 'late'" in done.stderr
    assert "mine.py, line" in done.stderr


@pytest.mark.usefixtures("each_start")
def test_a_stall_in_a_worker_shows_the_users_line(cli):
    done = cli("check", "mine.py:stalling_late", *RUN, "--jobs", 2, "--timeout", 1)
    assert done.returncode == 2
    assert "did not return within 1 s" in done.stderr
    assert ": time.sleep(1))" in done.stderr


def test_counts_of_work_are_the_same_from_workers():
    runs = [check("poisson_search(4)", draws=2 * SHARD + 9, seed=1, jobs=jobs) for jobs in (1, 2)]
    assert runs[0].subjects == runs[1].subjects
    assert runs[0].subjects[0].finding("comparisons").observed == pytest.approx(5, abs=0.01)


@pytest.mark.parametrize(
    ("jobs", "send", "number"),
    [(1, "killpg", signal.SIGINT), (2, "killpg", signal.SIGINT), (1, "kill", signal.SIGTERM)],
)
@pytest.mark.usefixtures("each_start")
def test_an_interrupt_ends_the_workers_and_writes_a_partial_result(
    warm, tmp_path, jobs, send, number
):
    run = warm.start(*ENDLESS, "--jobs", jobs, cwd=tmp_path)
    wait_for((tmp_path / f"shard-{3 if jobs == 1 else 9}").exists)
    children = psutil.Process(run.pid).children(recursive=True)
    getattr(os, send)(run.pid, number)
    done = run.wait()
    assert (done.returncode, "Traceback" in done.stderr) == (3, False)
    (partial,) = json.loads((tmp_path / "o" / "report.json").read_text())["subjects"]
    assert partial["verdict"] == "inconclusive"
    assert partial["draws"] >= 2 * SHARD
    wait_for(
        lambda: not any(c.is_running() and c.status() != psutil.STATUS_ZOMBIE for c in children)
    )


def test_an_interrupted_comparison_writes_a_partial_result(warm, tmp_path):
    words = ("compare", "mine.py:gamma", "mine.py:exponential", "-n", "1e12", "--out", "o")
    run = warm.start("drawcheck.cli", *words, "--seed", 3, cwd=tmp_path)
    wait_for((tmp_path / "shard-3").exists)
    os.killpg(run.pid, signal.SIGINT)
    done = run.wait()
    assert (done.returncode, "Traceback" in done.stderr) == (3, False)
    partial = json.loads((tmp_path / "o" / "report.json").read_text())["subjects"][-1]
    assert (partial["verdict"], partial["draws"] >= 2 * SHARD) == ("inconclusive", True)
