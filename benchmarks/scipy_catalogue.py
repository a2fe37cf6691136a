"""Every SciPy distribution's own `rvs` against its own CDF, at SciPy's example parameters.

python benchmarks/scipy_catalogue.py [--seed 0] [--draws 4194304] [NAME ...]
"""

import argparse
import time
from typing import Any

from scipy import stats
from scipy.stats._distr_params import distcont, distdiscrete

from drawcheck.validation import DrawcheckError, check
from drawcheck.validation.laws.cells.law_errors import NOT_JUDGED

# Some `rvs` solve an equation for each draw. They get fewer draws, to take about this long.
SECONDS = 10


def affordable(law: Any, most: int) -> int:
    if most <= 512:
        return most
    law.rvs(1, random_state=0)
    for trial in (64, 4096):
        start = time.perf_counter()
        law.rvs(trial, random_state=0)
        draws = int(SECONDS * trial / (time.perf_counter() - start))
        if draws < 2**15:
            break
    return min(most, 2 ** max(9, draws.bit_length() - 1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--draws", type=int, default=2**22, help="the most draws for one law")
    args = parser.parse_args()
    verdicts: list[str] = []
    for name, parameters in distcont + distdiscrete:
        if not isinstance(name, str) or (args.names and name not in args.names):
            continue
        law = getattr(stats, name)(*parameters)
        draws, start = affordable(law, args.draws), time.perf_counter()
        try:
            result = check(law, draws=draws, seed=args.seed)
            verdict, summary = result.verdict, result.summary
            doubts = [note for note in result.subjects[0].notes if note.startswith(NOT_JUDGED)]
        except DrawcheckError as error:
            verdict, summary = "error", str(error)
            doubts = []
        verdicts.append(verdict)
        seconds = time.perf_counter() - start
        why = " ".join(doubts) if verdict == "pass" else summary
        print(f"{name:24}{draws:>10,} draws {seconds:6.1f} s  {verdict}  {why}", flush=True)
    print(", ".join(f"{verdicts.count(v)} {v}" for v in sorted(set(verdicts))))


if __name__ == "__main__":
    main()
