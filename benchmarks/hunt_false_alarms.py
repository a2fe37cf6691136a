"""How often a whole hunt fails a sound sampler, at an alpha high enough to count it.

python benchmarks/hunt_false_alarms.py [--runs 120] [--alpha 0.2] [--seed 0]
"""

import argparse
import sys
from collections import Counter
from pathlib import Path

from scipy import stats

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
import calibration


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=120)
    parser.add_argument("--alpha", type=float, default=0.2)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    verdicts = Counter(
        calibration.hunt_verdict(run, args.alpha, args.seed) for run in range(args.runs)
    )
    test = stats.binomtest(verdicts["fail"], args.runs, args.alpha, alternative="greater")
    most = stats.binomtest(verdicts["fail"], args.runs).proportion_ci().high
    print(f"{args.runs} hunts at alpha {args.alpha}: {dict(verdicts)}")
    print(f"False alarms: {test.statistic:.3f}, and under {most:.3f} with 97.5% confidence")
    return int(test.pvalue < 1e-3)


if __name__ == "__main__":
    sys.exit(main())
