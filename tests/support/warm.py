"""Runs `python -m MODULE` in forks of one process that has SciPy and the compiled loops loaded.

Loading them takes most of a short command's time.
"""

import gc
import json
import os
import runpy
import signal
import subprocess
import sys
import tempfile
import time
import traceback
from contextlib import suppress
from pathlib import Path

PATIENCE = 300
WITHOUT_FORK = Path(__file__).with_name("without_fork")


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


class Command:
    """One that is under way, as the leader of a process group."""

    def __init__(self, server, folder, words, text):
        self.server, self.folder, self.words, self.text = server, folder, words, text
        self.pid = int(server.stdout.readline())

    def wait(self):
        try:
            code = int(self.server.stdout.readline())
        except BaseException:
            with suppress(OSError):
                os.killpg(self.pid, signal.SIGKILL)
            raise
        read = Path.read_text if self.text else Path.read_bytes
        output = [read(self.folder / name) for name in "12"]
        return subprocess.CompletedProcess(self.words, code, *output)


class Warm:
    def __init__(self, scratch):
        self.scratch = scratch
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        # The first test to need it may be one that has taken fork away.
        path = os.environ.get("PYTHONPATH", "").removeprefix(str(WITHOUT_FORK)).lstrip(os.pathsep)
        self.server = subprocess.Popen(
            [sys.executable, "-P", __file__],
            cwd=scratch,
            env=os.environ | {"PYTHONPATH": path},
            **pipes,
        )

    def start(self, module, *args, cwd, input="", text=True):
        folder, words = Path(tempfile.mkdtemp(dir=self.scratch)), [module, *map(str, args)]
        (folder / "0").write_bytes(input.encode() if isinstance(input, str) else input)
        request = [str(folder), str(cwd), dict(os.environ), words]
        print(json.dumps(request), file=self.server.stdin, flush=True)
        return Command(self.server, folder, words, text)

    def close(self):
        self.server.communicate()


def _become(folder, cwd, environment, words):
    os.setsid()
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    if str(WITHOUT_FORK) in environment.get("PYTHONPATH", ""):
        del os.fork
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.alarm(PATIENCE)
    for number in range(3):
        os.dup2(os.open(f"{folder}/{number}", os.O_RDWR | os.O_CREAT), number)
    sys.stdin = open(0, closefd=False)  # noqa: SIM115
    sys.argv = words
    code = 0
    try:
        runpy.run_module(words[0], run_name="__main__")
    except SystemExit as stop:
        code = int(stop.code or 0)
    except BaseException:
        traceback.print_exc()
        code = 1
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(code)


def _serve():
    import pytest  # noqa: F401

    import drawcheck.cli
    import drawcheck.reports.terminal  # noqa: F401
    from drawcheck.reports import write_reports
    from drawcheck.validation import Result, check

    write_reports(Result.from_json(check("polar", draws=1000, seed=1).to_json()), "first")
    gc.freeze()
    for line in sys.stdin:
        if not (pid := os.fork()):
            _become(*json.loads(line))
        print(pid, flush=True)
        print(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]), flush=True)


if __name__ == "__main__":
    _serve()
