"""A script that runs one program and sees that nothing of it is left behind.

It stops the program and all its descendants when the program exits, or when this script's own
standard input closes. The system closes that pipe however drawcheck ends, even when it is
killed, so drawcheck needs no signal handler. Children that outlive a successful program may still
be passing on its output, and are left until a byte on standard input says that it has been read.
The exit status is the program's, or 128 plus the signal that ended it. Only the standard library
may be imported here.
"""

import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress

_PR_SET_CHILD_SUBREAPER = 36


def _adopt_orphans() -> None:
    """On Linux, become the parent of descendants that leave the program's process group."""
    if sys.platform == "linux":
        with suppress(ImportError, OSError, AttributeError):
            import ctypes

            ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def _children() -> list[int]:
    found = []
    for entry in os.listdir("/proc") if sys.platform == "linux" else []:
        with suppress(OSError, ValueError, IndexError), open(f"/proc/{int(entry)}/stat", "rb") as f:
            if int(f.read().rpartition(b")")[2].split()[1]) == os.getpid():
                found.append(int(entry))
    return found


def _stop(program: subprocess.Popen[bytes]) -> None:
    if sys.platform == "win32":
        if program.poll() is None:
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(program.pid)], capture_output=True)
    else:
        with suppress(OSError):
            os.killpg(program.pid, signal.SIGKILL)
        with suppress(OSError):
            program.kill()


def _group_remains(program: subprocess.Popen[bytes]) -> bool:
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(program.pid, 0)
            return True
    return False


def _stop_orphans() -> None:
    if sys.platform != "win32":
        # Each one that dies hands its own children over.
        spared: set[int] = set()
        while orphans := set(_children()) - spared:
            for pid in orphans:
                try:
                    os.kill(pid, signal.SIGKILL)
                    os.waitpid(pid, 0)
                except OSError:
                    spared.add(pid)


def main(arguments: list[str]) -> int:
    _adopt_orphans()
    try:
        program = subprocess.Popen(arguments, stdin=subprocess.DEVNULL, start_new_session=True)
    except OSError as error:
        print(f"cannot start {arguments[0]}: {error.strerror}", file=sys.stderr)
        return 127

    output_read, terminated = threading.Event(), False

    def stop_when_abandoned() -> None:
        while os.read(0, 1):
            output_read.set()
        output_read.set()
        _stop(program)

    def stop_now(*_: object) -> None:
        nonlocal terminated
        terminated = True
        _stop(program)

    signal.signal(signal.SIGTERM, stop_now)
    threading.Thread(target=stop_when_abandoned, daemon=True).start()
    # With this copy closed, the reader sees the end of the output when the program closes it.
    os.close(1)
    status = program.wait()
    while status == 0 and not (terminated or output_read.is_set()) and _group_remains(program):
        output_read.wait(0.05)
    _stop(program)
    _stop_orphans()
    return 128 - status if status < 0 else status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
