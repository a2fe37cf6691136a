"""Work in a supervised process: its values, its errors, and every way of not coming back."""

import atexit
import ctypes
import os
import signal
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from drawcheck import cli
from drawcheck.validation.core.errors import Crashed, DrawcheckError, Stalled
from drawcheck.validation.core.usercode import Reference, blamed_on, line_in
from drawcheck.validation.core.watch import paced
from drawcheck.validation.running.process import can_fork
from drawcheck.validation.running.supervision import Supervisor

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the tests use POSIX's C library")
forked = pytest.mark.skipif(not can_fork(), reason="workers are forked on Linux only")
each_start = pytest.mark.usefixtures("each_start")


def act(how):
    with blamed_on("the sampler f"):
        if how == "fault":
            ctypes.string_at(1)
        if how == "exit":
            ctypes.CDLL(None).exit(0)
        if how == "abort":
            os.abort()
        if how == "vanish":
            os._exit(0)
        if how == "close":
            os.closerange(3, 1024)
        if how == "raise":
            raise EOFError("no more")
        if how == "deaf":
            # C code that holds the interpreter's lock, and goes on after any signal.
            mutex, library = ctypes.create_string_buffer(128), ctypes.PyDLL(None)
            [library.pthread_mutex_lock(mutex) for _ in range(2)]
        return os.getpid()


@pytest.mark.parametrize(
    ("how", "kind", "words", "line"),
    [
        ("fault", Crashed, "crashed with SIGSEGV", "ctypes.string_at(1)"),
        ("exit", Crashed, "ended suddenly, with exit code 0", ".exit(0)"),
        ("abort", Crashed, "crashed with SIGABRT", "os.abort()"),
        ("vanish", Crashed, "ended suddenly, with exit code 0", None),
        ("deaf", Stalled, "did not return within 0.5 s", "pthread_mutex_lock"),
    ],
)
@each_start
def test_a_halt_has_its_cause_and_line_and_the_next_call_goes_on(how, kind, words, line):
    with Supervisor(act, 0.5 if kind is Stalled else None) as supervisor:
        first = supervisor("well")
        assert supervisor("well") == first != os.getpid()
        with pytest.raises(kind, match=f"the sampler f {words}") as caught:
            supervisor(how)
        assert not psutil.pid_exists(first)
        second = supervisor("well")
    assert caught.value.who == "the sampler f"
    assert line in str(caught.value) if line else ", line " not in str(caught.value)
    assert not psutil.pid_exists(second)


@each_start
def test_a_worker_that_closes_all_its_files_has_crashed():
    with Supervisor(act) as supervisor, pytest.raises(Crashed, match="ended suddenly"):
        supervisor("close")


@each_start
def test_an_exception_comes_back_and_costs_no_process():
    with Supervisor(act) as supervisor:
        first = supervisor("well")
        with pytest.raises(DrawcheckError, match=r"EOFError: no more .*line \d+: raise EOFError"):
            supervisor("raise")
        assert supervisor("well") == first


@forked
def test_a_closure_that_cannot_be_pickled_keeps_its_state_between_calls():
    counter = (n for n in range(9))
    with Supervisor(lambda: next(counter)) as supervisor:
        assert [supervisor(), supervisor()] == [0, 1]


@pytest.mark.parametrize("system", ["without fork", "darwin"])
def test_where_fork_is_missing_or_unsafe_the_worker_is_a_new_interpreter(system, monkeypatch):
    if system == "darwin":
        monkeypatch.setattr("sys.platform", system)
    else:
        monkeypatch.delattr(os, "fork")
    with Supervisor(lambda: "hypothesis" in __import__("sys").modules) as supervisor:
        assert supervisor() is False
    with Supervisor(act) as supervisor, pytest.raises(Crashed, match="exit code 0"):
        supervisor("vanish")


@pytest.mark.usefixtures("without_fork")
def test_what_cannot_be_sent_is_imported_there_or_runs_here_with_a_warning(tmp_path):
    (tmp_path / "native.py").write_text(
        "import ctypes\nlibrary = ctypes.CDLL(None)\ndef pid(): return library.getpid()"
    )
    with Supervisor(Reference("native.py", "pid").load("pid", tmp_path)) as supervisor:
        assert supervisor() != os.getpid()
    counter = (n for n in range(9))
    with pytest.warns(RuntimeWarning, match=r"cannot be pickled.*file\.py:name"):
        assert Supervisor(lambda: next(counter))() == 0

    def nested():
        numbers = (n for n in range(9))
        with Supervisor(lambda: next(numbers)) as inner:
            return inner(), inner()

    with Supervisor(nested) as supervisor:
        assert supervisor() == (0, 1)


@forked
@pytest.mark.parametrize("gone", [None, "atexit._clear", "atexit._run_exitfuncs"])
def test_a_fork_never_runs_the_originals_exit_handlers(tmp_path, monkeypatch, gone):
    if gone:
        monkeypatch.delattr(gone)
    original = atexit.register((tmp_path / "original").touch)
    with Supervisor(lambda: bool(atexit.register((tmp_path / "own").touch))) as supervisor:
        assert supervisor()
    atexit.unregister(original)
    # Once JAX has threads here, the worker is a new interpreter, which runs its own in any case.
    assert [path.name for path in tmp_path.iterdir()] in [["own"], *[[]] * bool(gone)]


@forked
@pytest.mark.parametrize("gone", ["sys._current_frames", "numba.core.event.Listener"])
def test_a_stall_is_ended_without_the_inner_parts_of_python_and_numba(monkeypatch, gone):
    monkeypatch.delattr(gone)
    with Supervisor(act, 0.3) as supervisor, pytest.raises(Stalled):
        supervisor("deaf")


@each_start
def test_the_timeout_is_for_one_call_and_not_for_our_own_work_or_compiling():
    def work():
        from numba.core.compiler_lock import global_compiler_lock

        time.sleep(0.8)
        with blamed_on("the sampler f"):
            with global_compiler_lock:
                time.sleep(0.8)
            return len([time.sleep(0.02) for _ in paced(range(40))])

    with Supervisor(work, 0.5) as supervisor:
        assert supervisor() == 40


@each_start
def test_what_users_code_started_ends_with_it():
    def start():
        return subprocess.Popen(["sleep", "600"], start_new_session=True).pid

    with Supervisor(start) as supervisor:
        stray = supervisor()
        assert psutil.pid_exists(stray)
    assert not psutil.pid_exists(stray)


@forked
def test_threads_that_a_fork_would_lose_make_it_start_afresh():
    with ThreadPoolExecutor(1) as pool:
        pool.submit(int).result()
        with Supervisor(lambda: "hypothesis" in __import__("sys").modules) as supervisor:
            assert supervisor() is False
        # The pool cannot be sent, and hangs in a copy through no fault of the sampler.
        with (
            Supervisor(blamed_on("f")(lambda: pool.submit(int).result()), 0.3) as supervisor,
            pytest.raises(DrawcheckError, match="may be the cause") as caught,
        ):
            supervisor()
    assert not isinstance(caught.value, Stalled)


@each_start
def test_an_interrupt_ends_even_a_call_that_ignores_it():
    with Supervisor(act) as supervisor:
        worker = supervisor("well")
        main = threading.main_thread().ident
        threading.Timer(0.3, signal.pthread_kill, (main, signal.SIGINT)).start()
        with pytest.raises(KeyboardInterrupt):
            supervisor("deaf")
        assert not psutil.pid_exists(worker)


def test_the_line_is_the_users_own_and_never_a_librarys_or_ours():
    def stack(*files):
        lines = (f'  File "{file}", line 1 in f\n' for file in files)
        return "Current thread 0x1 (most recent call first):\n" + "".join(lines)

    assert line_in(stack(os.__file__, cli.__file__, "worker.py", __file__), "worker.py") is None
    assert line_in(stack(os.__file__, __file__, "worker.py"), "worker.py").startswith(__file__)


def test_a_file_is_found_with_backslashes_and_accents_in_its_path(tmp_path):
    (file := tmp_path / "Users\\tom\\café.py").write_text("crash()")
    written = str(file).encode("ascii", "backslashreplace").decode()
    assert line_in(f'  File "{written}", line 1 in f', "worker.py") == f"{file}, line 1: crash()"
