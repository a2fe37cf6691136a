"""How often sound samplers are failed, overall and check by check.

python benchmarks/false_alarms.py [--runs 20000] [--seed 0] [--jobs 2]
"""

import argparse
import sys
from functools import partial
from pathlib import Path

from loky import ProcessPoolExecutor

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
import calibration

SIZES = (50, 80, 200, 500, 1000, 3000, 10_000, 30_000, 100_000, 300_000)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()
    one = partial(calibration.p_values, sizes=SIZES, seed=args.seed)
    with ProcessPoolExecutor(args.jobs) as pool:
        table = calibration.false_alarms(pool.map(one, range(args.runs), chunksize=100))
    print(f"{len(calibration.SAMPLERS)} samplers, {SIZES[0]} to {SIZES[-1]:,} draws\n")
    return calibration.show(table, table)


if __name__ == "__main__":
    sys.exit(main())
