"""The battery's time and memory, each beside its peer in the same run.

python benchmarks/speed.py [everyday] [columns] [battery] [long] [hunt] [jobs]

`everyday` has the sizes that a test suite or a hunt runs. Times are CPU time on one core, but for
`jobs`. `long` needs about 7 GB, for `kstest`, and `jobs` needs two idle cores. Linux only.
"""

import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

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
CSV_KSTEST = (
    "import sys, pandas, scipy.stats\nscipy.stats.kstest(pandas.read_csv(sys.argv[1])['x'], 'norm')"
)
Rows = list[list[str]]


class Cost(NamedTuple):
    cpu: float
    megabytes: float
    wall: float


def cpu(work: Callable[[], Any]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def best(work: Callable[[], Any], rounds: int = 3) -> float:
    return min(cpu(work) for _ in range(rounds))


def in_turns(ours: Callable[[], float], theirs: Callable[[], float], rounds: int) -> list[float]:
    """The least time of each. They take turns, so that both meet the same load."""
    return [min(times) for times in zip(*((ours(), theirs()) for _ in range(rounds)), strict=True)]


def process(command: list[str], one_core: bool = True, first_run: bool = False) -> Cost:
    """What a whole process costs, with those that it starts."""
    core = {min(os.sched_getaffinity(0))}
    pin = partial(os.sched_setaffinity, 0, core) if one_core else None
    with tempfile.TemporaryDirectory() as folder:
        # A fresh interpreter starts the command, since a child inherits its parent's peak memory.
        meter = (
            "import resource, subprocess, sys, time\nstart = time.perf_counter()\n"
            "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)\n"
            "use = resource.getrusage(resource.RUSAGE_CHILDREN)\n"
            "print(use.ru_utime + use.ru_stime, use.ru_maxrss / 1000, time.perf_counter() - start)"
        )
        # An installed package has its bytecode, so a checkout may write its own.
        env = {**os.environ, "PYTHONDONTWRITEBYTECODE": ""}
        env |= {"NUMBA_CACHE_DIR": folder} if first_run else {}
        printed = subprocess.check_output(
            [sys.executable, "-c", meter, *command], cwd=folder, env=env, preexec_fn=pin
        )
    return Cost(*map(float, printed.split()))


def versus(what: str, ours: float, peer: str, theirs: float, unit: str) -> list[str]:
    def shown(value: float) -> str:
        return f"{float(f'{value:.3g}'):,g} {unit}"

    return [what, shown(ours), f"{peer}, {shown(theirs)}", f"{ours / theirs:.3g}"]


def _in_process() -> Rows:
    rng, rows, scales = np.random.default_rng(1), [], itertools.count(1)

    def unseen() -> Any:
        return stats.norm(scale=1 + 1e-12 * next(scales))

    for what, make, draws, rounds in (
        ("1,000 normals", stats.norm, 1000, 30),
        ("1,000 normals, a new law each time", unseen, 1000, 30),
        ("2**17 normals", stats.norm, 2**17, 20),
        ("2**17 normals, a new law each time", unseen, 2**17, 20),
        ("2**22 normals", stats.norm, 2**22, 3),
        ("2**22 uniforms", stats.uniform, 2**22, 3),
    ):
        sample, laws = make().rvs(draws, random_state=rng), [make() for _ in range(rounds + 1)]
        ours, theirs = in_turns(
            partial(cpu, lambda sample=sample, laws=laws: check(sample, laws.pop())),
            partial(cpu, partial(stats.kstest, sample, laws[0].cdf)),
            rounds,
        )
        rows.append(versus(what, 1000 * ours, "`kstest`", 1000 * theirs, "ms"))
    return rows


def columns() -> Rows:
    """Draws of several numbers, against the CDF and `kstest` of each column."""
    rng, found = np.random.default_rng(1), []
    shapes, alpha = np.geomspace(0.5, 50, 1000), np.array([1.0, 2, 3])
    cov = np.array([[4, 1.2, -0.4], [1.2, 1, 0.3], [-0.4, 0.3, 2]])
    normal, dirichlet = stats.multivariate_normal(np.zeros(3), cov), stats.dirichlet(alpha)
    for what, size, law, margins in (
        ("2**16 rows of 64 normals", (2**16, 64), stats.norm(np.arange(64)), None),
        ("2**20 normal vectors of 3", 2**20, normal, stats.norm(0, np.diag(cov) ** 0.5)),
        ("2**20 Dirichlet vectors of 3", 2**20, dirichlet, stats.beta(alpha, alpha.sum() - alpha)),
        ("2**12 rows of 1,000 different gammas", (2**12, 1000), stats.gamma(shapes), None),
    ):
        sample = law.rvs(size, random_state=rng)

        def peer(sample: Any = sample, margins: Any = margins or law) -> None:
            for column in margins.cdf(sample).T:
                stats.kstest(column, "uniform")

        ours, theirs = in_turns(partial(cpu, partial(check, sample, law)), partial(cpu, peer), 4)
        found.append(versus(what, 1000 * ours, "`kstest` of each column", 1000 * theirs, "ms"))
    return found


def _whole_processes() -> Rows:
    def row(what: str, ours: list[str], peer: str, theirs: list[str], first: bool = False) -> Any:
        mine, other = in_turns(
            lambda: process(ours, first_run=first).cpu, lambda: process(theirs).cpu, 3
        )
        return versus(what, mine, peer, other, "s")

    python = [sys.executable, "-c"]
    kstest = [*python, KSTEST.format(2**22)]
    with tempfile.NamedTemporaryFile("w", suffix=".csv") as csv:
        csv.write("x\n")
        for block in np.random.default_rng(1).normal(size=(100, 10**5)):
            csv.write("\n".join(map(repr, block.tolist())) + "\n")
        csv.flush()
        read = [*COMMAND, "check", csv.name, "--law", "norm()"]
        return [
            row("Default `check`, whole process", NORMAL, "drawing and `kstest`", kstest),
            row("The same, with nothing compiled", NORMAL, "once compiled", NORMAL, first=True),
            row(
                "A CSV of 1e7 draws, whole process",
                read,
                "`read_csv` and `kstest`",
                [*python, CSV_KSTEST, csv.name],
            ),
            row("`--help`", [*COMMAND, "--help"], "importing NumPy", [*python, "import numpy"]),
        ]


def everyday() -> Rows:
    return _in_process() + _whole_processes()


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
        theirs = best(partial(stats.kstest, sample[:peers], law.cdf), 2) / peers * 1e9
        rows.append(versus(f"2**27 {name} draws, each", ours, "`kstest`", theirs, "ns"))
        if name == "normal":
            rows.append(versus("The same", ours, "NumPy drawing a normal", drawing, "ns"))
    return rows


def long() -> Rows:
    ours, theirs = (
        process([*NORMAL, "-n", "1e8"]),
        process([sys.executable, "-c", KSTEST.format(10**8)]),
    )
    longer = process([*NORMAL, "-n", "1e9"])
    return [
        versus("`check -n 1e8`, time", ours.cpu, "drawing and `kstest`", theirs.cpu, "s"),
        versus(
            "`check -n 1e8`, memory", ours.megabytes, "drawing and `kstest`", theirs.megabytes, "MB"
        ),
        versus("`check -n 1e9`, time", longer.cpu, "`-n 1e8`", ours.cpu, "s"),
        versus("`check -n 1e9`, memory", longer.megabytes, "`-n 1e8`", ours.megabytes, "MB"),
    ]


def hunt() -> Rows:
    ours = [*COMMAND, "hunt", "numpy.gamma({a})", "--law", "gamma({a})", "--vary", "a=0.1..1e3"]
    ours += ["--seed", "1"]
    draws = json.loads(subprocess.check_output([*ours, "--json"]))["subjects"][0]["draws"]
    drawing = [
        sys.executable,
        "-c",
        f"import numpy\nnumpy.random.default_rng(1).gamma(2.5, size={draws})",
    ]
    mine, theirs = in_turns(lambda: process(ours).cpu, lambda: process(drawing).cpu, 2)
    return [
        versus("A hunt of NumPy's gamma, whole process", mine, "making as many draws", theirs, "s")
    ]


def jobs() -> Rows:
    one, two = (process([*NORMAL, "-n", "4e9", "--jobs", j], one_core=False).wall for j in "12")
    return [versus("`check -n 4e9 --jobs 2`", two, "one job", one, "s")]


def main() -> None:
    parts = {part.__name__: part for part in (everyday, columns, battery, long, hunt, jobs)}
    if not set(sys.argv[1:]) <= parts.keys():
        sys.exit(__doc__)
    process(NORMAL)
    rows = [row for name in sys.argv[1:] or parts for row in parts[name]()]
    print(
        tabulate(rows, ["Measure", "drawcheck", "Peer", "Ratio"], "github", disable_numparse=True)
    )


if __name__ == "__main__":
    main()
