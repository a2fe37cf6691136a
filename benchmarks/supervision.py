"""What supervision costs a default `drawcheck check`: python benchmarks/supervision.py [ROUNDS]

The same command runs in turn with and without it, as a whole process.
"""

import resource
import statistics
import subprocess
import sys
import time

COMMAND = """
from drawcheck.cli import main
from drawcheck.validation.running import supervision
supervision.AVAILABLE = {}
main()
"""


def seconds(supervised: bool) -> tuple[float, float]:
    """On the clock, and of CPU in all the command's processes."""

    def now() -> tuple[float, float]:
        return time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    command = [sys.executable, "-P", "-c", COMMAND.format(supervised)]
    clock, cpu = now()
    subprocess.run(
        [*command, "check", "numpy.normal()", "--law", "norm()"], check=True, capture_output=True
    )
    return now()[0] - clock, now()[1] - cpu


def main(rounds: int) -> None:
    seconds(True)
    pairs = [(seconds(True), seconds(False)) for _ in range(rounds)]
    for i, kind in enumerate(("clock", "CPU")):
        inside, alone = (statistics.median(pair[side][i] for pair in pairs) for side in (0, 1))
        print(f"{kind}: {inside:.2f} s supervised, {alone:.2f} s not; ratio {inside / alone:.2f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 9)
