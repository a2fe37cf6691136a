import os
import subprocess
import sys

import pytest
from hypothesis import settings
from warm import Warm

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def warm(tmp_path_factory):
    if not hasattr(os, "fork"):
        pytest.skip("a warm process needs fork")
    server = Warm(tmp_path_factory.mktemp("warm"))
    yield server
    server.close()


@pytest.fixture
def cli(tmp_path, request):
    """Runs the installed command in a process of its own, in an empty folder.

    The process is a fork of a warm one, unless `cold` or another of `subprocess.run`'s options
    asks for a new interpreter.
    """

    def run(*args, cold=False, **options):
        if hasattr(os, "fork") and not cold and options.keys() <= {"input", "text"}:
            warm = request.getfixturevalue("warm")
            return warm.start("drawcheck.cli", *args, cwd=tmp_path, **options).wait()
        command = [sys.executable, "-P", "-m", "drawcheck.cli", *map(str, args)]
        options = {"text": True, "capture_output": True, "timeout": 300} | options
        return subprocess.run(command, cwd=tmp_path, **options)

    return run
