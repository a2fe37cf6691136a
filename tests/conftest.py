import os
import signal
import subprocess
import sys

import pytest
from hypothesis import settings
from warm import WITHOUT_FORK, Warm

FORKS = hasattr(os, "fork")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# A shell starts a background job deaf to Ctrl-C, and some tests send one.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def warm(tmp_path_factory):
    if not FORKS:
        pytest.skip("a warm process needs fork")
    server = Warm(tmp_path_factory.mktemp("warm"))
    yield server
    server.close()


@pytest.fixture
def without_fork(monkeypatch):
    """Here and in all processes that the test starts, workers are new interpreters."""
    monkeypatch.delattr(os, "fork", raising=False)
    monkeypatch.setenv("PYTHONPATH", str(WITHOUT_FORK), prepend=os.pathsep)


@pytest.fixture(params=["fork", pytest.param("spawn", marks=pytest.mark.slow)])
def each_start(request):
    """Runs a test for each way of starting a worker."""
    if request.param == "spawn":
        request.getfixturevalue("without_fork")
    elif sys.platform != "linux":
        pytest.skip("workers are forked on Linux only")


@pytest.fixture
def cli(tmp_path, request):
    """Runs the installed command in a process of its own, in an empty folder.

    The process is a fork of a warm one, unless `cold` or another of `subprocess.run`'s options
    asks for a new interpreter.
    """

    def run(*args, cold=False, **options):
        if FORKS and not cold and options.keys() <= {"input", "text"}:
            warm = request.getfixturevalue("warm")
            return warm.start("drawcheck.cli", *args, cwd=tmp_path, **options).wait()
        command = [sys.executable, "-P", "-m", "drawcheck.cli", *map(str, args)]
        options = {"text": True, "capture_output": True, "timeout": 300} | options
        return subprocess.run(command, cwd=tmp_path, **options)

    return run
