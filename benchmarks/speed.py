"""The battery's time and memory, each beside its peer in the same run.

python benchmarks/speed.py [battery] [startup] [long] [jobs]

`long` needs about 7 GB, for `kstest`, and `jobs` needs two idle cores. Linux only.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats
from tabulate import tabulate

from drawcheck.validation import check

COMMAND = [sys.executable, "-m", "drawcheck.cli"]
NORMAL = [*COMMAND, "check", "numpy.normal()", "--law", "norm()", "--seed", "1"]
KSTEST = (
    "import numpy, scipy.stats\n"
    "scipy.stats.kstest(numpy.random.default_rng(1).normal(size={}), 'norm')"
)
Rows = list[list[str]]


def best(work: Callable[[], Any], rounds: int = 3) -> float:
    times = []
    for _ in range(rounds):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def process(command: list[str], one_core: bool = True) -> tuple[float, float]:
    """The seconds and the peak megabytes of a whole process."""
    core = {min(os.sched_getaffinity(0))}
    pin = partial(os.sched_setaffinity, 0, core) if one_core else None
    with tempfile.TemporaryDirectory() as folder:
        # A fresh interpreter starts the command, since a child inherits its parent's peak memory.
        meter = (
            "import resource, subprocess, sys, time\nstart = time.perf_counter()\n"
            "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)\n"
            "print(time.perf_counter() - start, resource.getrusage(-1).ru_maxrss / 1000)"
        )
        printed = subprocess.check_output(
            [sys.executable, "-c", meter, *command], cwd=Path(folder), preexec_fn=pin
        )
    seconds, megabytes = map(float, printed.split())
    return seconds, megabytes


def battery() -> Rows:
    """All of `check` on draws that exist already, with its fixed costs."""
    rows, rng, draws, peers = [], np.random.default_rng(1), 2**27, 2**24
    drawing = best(lambda: [rng.standard_normal(2**16) for _ in range(256)]) / peers * 1e9
    for name, law in (
        ("normal", stats.norm()),
        ("gamma", stats.gamma(2.5)),
        ("Poisson", stats.poisson(4)),
    ):
        sample = law.rvs(draws, random_state=rng)
        ours = best(partial(check, sample, law)) / draws * 1e9
        short = best(partial(check, sample[: 2**22], law)) / 2**22 * 1e9
        theirs = best(partial(stats.kstest, sample[:peers], law.cdf), 2) / peers * 1e9
        peer = f"`kstest`, {theirs:.0f} ns"
        rows.append(
            [f"Battery, 2**27 {name} draws", f"{ours:.1f} ns a draw", peer, f"{ours / theirs:.3f}"]
        )
        if name == "normal":
            rows.append(
                [
                    "The same",
                    f"{ours:.1f} ns a draw",
                    f"NumPy drawing a normal, {drawing:.1f} ns",
                    f"{ours / drawing:.2f}",
                ]
            )
            rows.append(
                [
                    f"Battery, 2**22 {name} draws",
                    f"{short:.1f} ns a draw",
                    peer,
                    f"{short / theirs:.3f}",
                ]
            )
    return rows


def versus(what: str, ours: float, peer: str, theirs: float, unit: str) -> list[str]:
    return [what, f"{ours:,.4g} {unit}", f"{peer}, {theirs:,.4g} {unit}", f"{ours / theirs:.3f}"]


def startup() -> Rows:
    def seconds(command: list[str]) -> float:
        return round(min(process(command)[0] for _ in range(3)), 2)

    peer, bare = (
        [sys.executable, "-c", KSTEST.format(2**22)],
        [sys.executable, "-c", "import numpy"],
    )
    return [
        versus(
            "Default `check`, whole process",
            seconds(NORMAL),
            "drawing and `kstest`",
            seconds(peer),
            "s",
        ),
        versus("`--help`", seconds([*COMMAND, "--help"]), "importing NumPy", seconds(bare), "s"),
    ]


def long() -> Rows:
    ours, theirs = (
        process([*NORMAL, "-n", "1e8"]),
        process([sys.executable, "-c", KSTEST.format(10**8)]),
    )
    longer = process([*NORMAL, "-n", "1e9"])
    return [
        versus("`check -n 1e8`, time", ours[0], "drawing and `kstest`", theirs[0], "s"),
        versus("`check -n 1e8`, memory", ours[1], "drawing and `kstest`", theirs[1], "MB"),
        versus("`check -n 1e9`, time", longer[0], "`-n 1e8`", ours[0], "s"),
        versus("`check -n 1e9`, memory", longer[1], "`-n 1e8`", ours[1], "MB"),
    ]


def jobs() -> Rows:
    one, two = (process([*NORMAL, "-n", "4e9", "--jobs", j], one_core=False)[0] for j in "12")
    return [versus("`check -n 4e9 --jobs 2`", two, "one job", one, "s")]


def main() -> None:
    parts = {part.__name__: part for part in (battery, startup, long, jobs)}
    if not set(sys.argv[1:]) <= parts.keys():
        sys.exit(__doc__)
    process(NORMAL)
    rows = [row for name in sys.argv[1:] or parts for row in parts[name]()]
    print(
        tabulate(rows, ["Measure", "drawcheck", "Peer", "Ratio"], "github", disable_numparse=True)
    )


if __name__ == "__main__":
    main()
