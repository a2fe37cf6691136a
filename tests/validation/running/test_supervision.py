"""Work in a supervised process: its values, its errors, and every way of not coming back."""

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
from drawcheck.validation.core.usercode import blamed_on, line_in
from drawcheck.validation.core.watch import paced
from drawcheck.validation.running.supervision import AVAILABLE, Supervisor

pytestmark = pytest.mark.skipif(not AVAILABLE, reason="supervision needs fork")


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
def test_a_halt_has_its_cause_and_line_and_the_next_call_goes_on(how, kind, words, line):
    with Supervisor(act, 0.5 if kind is Stalled else None) as supervisor:
        first = supervisor("well")
        assert supervisor("well") == first != os.getpid()
        with pytest.raises(kind, match=f"the sampler f {words}") as caught:
            supervisor(how)
        assert not psutil.pid_exists(first)
        second = supervisor("well")
    assert caught.value.who == "the sampler f"
    assert caught.value.line is None if line is None else line in caught.value.line
    assert not psutil.pid_exists(second)


def test_an_exception_comes_back_and_costs_no_process():
    with Supervisor(act) as supervisor:
        first = supervisor("well")
        with pytest.raises(DrawcheckError, match=r"EOFError: no more .*line \d+: raise EOFError"):
            supervisor("raise")
        assert supervisor("well") == first


def test_a_closure_that_cannot_be_pickled_keeps_its_state_between_calls():
    counter = (n for n in range(9))
    with Supervisor(lambda: next(counter)) as supervisor:
        assert [supervisor(), supervisor()] == [0, 1]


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


def test_what_users_code_started_ends_with_it():
    def start():
        return subprocess.Popen(["sleep", "600"], start_new_session=True).pid

    with Supervisor(start) as supervisor:
        stray = supervisor()
        assert psutil.pid_exists(stray)
    assert not psutil.pid_exists(stray)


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

    assert line_in(stack(os.__file__, cli.__file__, "ward.py", __file__), "ward.py") is None
    assert line_in(stack(os.__file__, __file__, "ward.py"), "ward.py").startswith(__file__)
