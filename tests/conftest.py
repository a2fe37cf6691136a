import subprocess
import sys

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def cli(tmp_path):
    """Runs the installed command in a process of its own, in an empty folder."""

    def run(*args, **options):
        command = [sys.executable, "-P", "-m", "drawcheck.cli", *map(str, args)]
        options = {"text": True, "capture_output": True, "timeout": 300} | options
        return subprocess.run(command, cwd=tmp_path, **options)

    return run
