"""A script that runs one program and sees that nothing of it is left behind.

It stops the program and all its descendants when the program exits, or when this script's own
standard input closes. The system closes that pipe however drawcheck ends, even when it is
killed, so drawcheck needs no signal handler. The exit status is the program's, or 128 plus the
signal that ended it. Only the standard library may be imported here.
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

    def stop_when_abandoned() -> None:
        os.read(0, 1)
        _stop(program)

    signal.signal(signal.SIGTERM, lambda *_: _stop(program))
    threading.Thread(target=stop_when_abandoned, daemon=True).start()
    # With this copy closed, the reader sees the end of the output when the program closes it.
    os.close(1)
    status = program.wait()
    _stop(program)
    _stop_orphans()
    return 128 - status if status < 0 else status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
