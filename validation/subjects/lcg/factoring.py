"""Factoring with a time limit.

FLINT cannot be interrupted, and its quadratic sieve writes scratch files. So only work that is
sure to be quick runs in this process, and the sieve runs in a child that can be killed.
"""

import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

# The watchdog thread needs no GIL, so it ends the child even if the parent has been killed.
_CHILD = """
import faulthandler, sys
faulthandler.dump_traceback_later(float(sys.argv[2]) + 1, exit=True)
sys.path.append(sys.argv[3])
from flint import fmpz
print(*(p for p, e in fmpz(int(sys.argv[1])).factor() for _ in range(e)))
"""


class NotFactored(Exception):
    """The message says which number, and why."""


def _sieve(n: int, seconds: float) -> list[int]:
    import flint

    late = NotFactored(f"{n} could not be factored in the time allowed")
    if seconds <= 0:
        raise late
    home = Path(flint.__file__).resolve().parents[1]
    command = [sys.executable, "-c", _CHILD, str(n), str(seconds), str(home)]
    try:
        with tempfile.TemporaryDirectory() as scratch:
            done = subprocess.run(
                command,
                cwd=scratch,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=seconds,
                check=True,
            )
    except subprocess.TimeoutExpired:
        raise late from None
    except (OSError, subprocess.CalledProcessError) as error:
        why = error if isinstance(error, OSError) else f"exit status {error.returncode}"
        raise NotFactored(f"the process that was to factor {n} failed ({why})") from None
    return [int(word) for word in done.stdout.splitlines()[-1].split()]


def factorise(n: int, deadline: float) -> Counter[int]:
    """The primes of n with their exponents. `deadline` is a reading of `time.monotonic`."""
    from flint import fmpz

    primes: Counter[int] = Counter()
    # Trial division finds the primes of up to 15 bits, and what fits a machine word is quick too.
    for part, times in fmpz(n).factor_smooth(15):
        if part.is_prime():
            found = [int(part)]
        elif part < 2**64:
            found = [int(p) for p, e in part.factor() for _ in range(e)]
        else:
            found = _sieve(int(part), deadline - time.monotonic())
        primes.update(found * int(times))
    return primes
