import os
import shlex
import signal
import subprocess
import sys
import textwrap
import time

import numpy as np
import psutil
import pytest

from drawcheck.validation.core.errors import DrawcheckError
from drawcheck.validation.readers.command import run_command

PYTHON = shlex.quote(sys.executable)
FOR_EVER = "while True: print('1.5\\n' * 999, flush=True)"
# The grandchild leaves the process group where the system can still trace it.
FAMILY = """
import subprocess
sleeper = [sys.executable, "-S", "-c", "import time; time.sleep(60)"]
child = subprocess.Popen(sleeper, start_new_session=sys.platform == "linux")
with open("pids", "w") as file: print(os.getpid(), child.pid, file=file)
"""
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


@pytest.fixture
def start(tmp_path):
    def start(code, arguments="{n} {seed}", n=3, timeout=30, **options):
        (tmp_path / "gen.py").write_text("import os, sys, time\n" + code)
        template = f"{PYTHON} -S gen.py {arguments}"
        return run_command(template, n=n, seed=7, timeout=timeout, cwd=tmp_path, **options)

    return start


def values(stream):
    return np.concatenate(list(stream.blocks)).tolist()


def survivors(folder):
    return [
        pid for pid in map(int, (folder / "pids").read_text().split()) if psutil.pid_exists(pid)
    ]


def test_only_n_and_seed_are_substituted(start):
    code = "assert sys.argv[1:] == ['--n=3', '7 | {x}', '{}', '#a'], sys.argv\nprint(4, 5, 6)"
    stream = start(code, "--n={n} '{seed} | {x}' {} #a")
    assert values(stream) == [4, 5, 6]
    assert not any("replayed" in note for note in stream.notes)


def test_no_seed_is_noted(start):
    stream = start("print(4, 5, 6)", "{n}")
    assert values(stream) == [4, 5, 6]
    assert any("cannot be replayed" in note for note in stream.notes)


def test_raw_output(start):
    stream = start("sys.stdout.buffer.write(bytes([1, 0, 0, 0]) * 3)", format="u32")
    assert (values(stream), stream.word_bits) == ([1, 1, 1], 32)


def test_text_after_the_values_is_not_read(start):
    assert values(start("print('x', 4, 5, 6, 'done', sep='\\n')")) == [4, 5, 6]


def test_an_endless_program_is_stopped(start, tmp_path):
    assert values(start(FAMILY + FOR_EVER, n=100_001)) == [1.5] * 100_001
    assert survivors(tmp_path) == []


def test_a_program_that_lingers_is_stopped(start):
    stream = start("print(4, 5, 6, flush=True); time.sleep(60)", timeout=1.5)
    assert values(stream) == [4, 5, 6]
    assert any("was stopped" in note for note in stream.notes)


@posix
def test_a_child_may_finish_passing_on_the_output(start):
    child = "from time import sleep; sleep(0.3); print('4\\n5\\n6\\n' * 999, flush=True); sleep(60)"
    code = f"import subprocess; subprocess.Popen([sys.executable, '-S', '-c', {child!r}])"
    stream = start(code)
    assert values(stream) == [4, 5, 6]
    assert stream.notes == []


def test_the_timeout_is_on_silence_not_on_the_whole_run(start):
    code = "for _ in range(10): print(1.5, flush=True); time.sleep(0.2)"
    assert values(start(code, n=10, timeout=1.5)) == [1.5] * 10


def test_a_flood_on_standard_error_neither_blocks_nor_fills_the_message(start):
    code = "print('first', 'x' * 10**7, 'last', file=sys.stderr); sys.exit(1)"
    with pytest.raises(DrawcheckError, match=r"(?s)first.*last") as caught:
        start(code)
    assert len(str(caught.value)) < 5000


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("print(4, 5)", "only 2 of 3 values"),
        ("", "no numbers|only 0 of 3"),
        ("sys.exit('bad shape')", "status 1 after 0 of 3.*bad shape"),
        ("print(4, 5, 6, flush=True); time.sleep(0.3); sys.exit('late')", "then exited.*late"),
        ("print(4, 5, 6, flush=True); os.close(1); time.sleep(0.3); os._exit(3)", "status 3"),
        ("print(4, 'oops', 6, sep='\\n')", "line 2: 'oops'"),
        ("print(4, flush=True); time.sleep(60)", r"1\.5 s \(--timeout\) after 1 of 3"),
        pytest.param("os.kill(os.getpid(), 9)", "SIGKILL", marks=posix),
    ],
)
def test_failures_leave_nothing_behind(start, tmp_path, code, message):
    def take_three():
        # Like the battery, ask for nothing more once the values are in.
        blocks, count = start(FAMILY + code, timeout=1.5).blocks, 0
        while count < 3:
            count += next(blocks).size

    with pytest.raises(DrawcheckError, match="(?s)" + message):
        take_three()
    assert survivors(tmp_path) == []


def test_closing_before_the_first_block(start, tmp_path):
    start(FAMILY + FOR_EVER, n=10**9).blocks.close()
    assert survivors(tmp_path) == []


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_nothing_outlives_a_signal_to_drawcheck(tmp_path, name):
    (tmp_path / "gen.py").write_text(
        f"import os, sys, time\n{FAMILY}\nopen('ready', 'w'); time.sleep(60)"
    )
    driver = f"""
        import signal
        from drawcheck.validation.readers.command import run_command
        signal.signal(signal.SIGINT, signal.default_int_handler)
        run_command({PYTHON + " gen.py"!r}, n=3, seed=1, timeout=60)
    """

    def wait_for(condition):
        deadline = time.monotonic() + 30
        while not condition() and time.monotonic() < deadline:
            time.sleep(0.02)
        return condition()

    arguments = [sys.executable, "-c", textwrap.dedent(driver)]
    with subprocess.Popen(arguments, cwd=tmp_path, stderr=subprocess.DEVNULL) as drawcheck:
        assert wait_for((tmp_path / "ready").exists)
        assert len(survivors(tmp_path)) == 2
        drawcheck.send_signal(getattr(signal, name))
    assert wait_for(lambda: not survivors(tmp_path))


@pytest.mark.parametrize(
    ("template", "message"),
    [
        ("gen {n} | head", "without a shell.*sh -c"),
        ("gen {n}>out", "without a shell"),
        ("cd x && gen", "without a shell"),
        ("gen $HOME", "without a shell"),
        ("SEED={seed} gen", "without a shell"),
        ("gen 'open", "cannot be split"),
        ("  ", "names no program"),
        ("no-such-program-here {n}", "no such program"),
        pytest.param("gen.py {n}", "not executable", marks=posix),
    ],
)
def test_bad_templates(tmp_path, template, message):
    (tmp_path / "gen.py").touch()
    with pytest.raises(DrawcheckError, match=message):
        run_command(template, n=3, seed=1, timeout=1, cwd=tmp_path)
