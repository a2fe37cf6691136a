"""What supervision costs a default `drawcheck check`: python benchmarks/supervision.py [ROUNDS]

The same command runs in turn without it, with a forked worker and with a spawned one, as a whole
process. It is for Linux, where all three are possible.
"""

import statistics
import subprocess
import sys
import time

# What is changed before the command starts.
WAYS = {
    "unsupervised": "session._supervised = lambda work, settings: work(settings)",
    "forked": "",
    "spawned": "del os.fork",
}


def seconds(change: str) -> float:
    code = f"import os\nfrom drawcheck.cli import main, session\n{change}\nmain()"
    command = [sys.executable, "-P", "-c", code, "check", "numpy.normal()", "--law", "norm()"]
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - start


def main(rounds: int) -> None:
    seconds("")
    times = [{way: seconds(change) for way, change in WAYS.items()} for _ in range(rounds)]
    medians = {way: statistics.median(each[way] for each in times) for way in WAYS}
    for way, median in medians.items():
        print(f"{way}: {median:.2f} s, ratio {median / medians['unsupervised']:.2f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 9)
