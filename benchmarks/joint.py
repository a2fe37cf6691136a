"""Joint laws: the verdicts on sound and defective twins, and the rate of false alarms.

python benchmarks/joint.py [--runs 3000] [--seed 0] [--jobs 2] [--no-twins]
"""

import argparse
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
from loky import ProcessPoolExecutor
from scipy import stats
from tabulate import tabulate

from drawcheck.validation import check

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
import joint_twins

SIZES = (50, 200, 1000, 5000)
ALPHAS = (0.5, 0.1, 0.01)


def twins(name: str, seed: int) -> list[object]:
    """At default settings. The time is set against that of the default check of a normal law."""
    # Each worker imports the laws for itself: a plain pickle makes SciPy's Normal a standard one.
    law, sound, defective = joint_twins.TWINS[name]
    check(sound, law, draws=100)
    check("numpy.normal()", "norm()", draws=100)
    start = time.process_time()
    (right,) = check(sound, law, seed=seed).subjects
    middle = time.process_time()
    check("numpy.normal()", "norm()", seed=seed)
    ratio = (middle - start) / (time.process_time() - middle)
    caught = [check(wrong, law, seed=seed).verdict == "fail" for wrong in defective.values()]
    return [name, right.draws, right.verdict, sum(caught), len(caught), middle - start, ratio]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--no-twins", action="store_true")
    args = parser.parse_args()
    with ProcessPoolExecutor(args.jobs) as pool:
        rows = list(
            pool.map(partial(twins, seed=args.seed), () if args.no_twins else joint_twins.TWINS)
        )
        one = partial(joint_twins.p_values, sizes=SIZES, seed=args.seed)
        least = np.array([min(run.values()) for run in pool.map(one, range(args.runs))])
    if rows:
        headers = ["Law", "Draws", "Sound", "Caught", "Of", "CPU s", "× a scalar check"]
        print(tabulate(rows, headers, "github", floatfmt=".1f", intfmt=","), "\n")
    alarms = [int((least <= alpha).sum()) for alpha in ALPHAS]
    laws = len(joint_twins.TWINS)
    print(f"{args.runs:,} runs of {laws} sound samplers, {SIZES[0]} to {SIZES[-1]:,} draws\n")
    print(tabulate([np.divide(alarms, args.runs)], [f"alpha {a}" for a in ALPHAS], "github", ".4f"))
    excess = (stats.binom.sf(np.subtract(alarms, 1), args.runs, ALPHAS) < 1e-3).any()
    return bool(excess or any(row[2] != "pass" or row[3] != row[4] for row in rows))


if __name__ == "__main__":
    sys.exit(main())
