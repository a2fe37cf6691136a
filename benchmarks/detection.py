"""What drawcheck and SciPy's plain tests say of samplers whose verdict is known.

python benchmarks/detection.py [--seeds 1]
"""

import argparse
import sys
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats
from tabulate import tabulate

from drawcheck.validation import check
from drawcheck.validation.laws.parse import resolve_law

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from known_samplers import DEFECTIVE, SOUND

DRAWS, ALPHA = 2**22, 1e-6


def scipy_fails(draws: Any, law: Any) -> bool:
    """`kstest` for a continuous law; `chisquare` on up to 100 equal cells for a discrete one."""
    if isinstance(law.dist, stats.rv_continuous):
        # A NaN p-value is below no threshold, as in the usual `assert not p < alpha`.
        return bool(stats.kstest(draws, law.cdf).pvalue < ALPHA)
    edges = np.unique(np.quantile(draws.astype(np.int64), np.arange(1, 100) / 100, method="lower"))
    edges = edges[DRAWS * law.sf(edges) >= 5]
    if not edges.size:
        return False
    counts = np.bincount(np.searchsorted(edges, draws), minlength=edges.size + 1)
    expected = DRAWS * np.diff(law.cdf(edges), prepend=0, append=1)
    return bool(stats.chisquare(counts, expected).pvalue < ALPHA)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1)
    seeds = parser.parse_args().seeds
    rows, wrong = [], 0
    for name, (sampler, law, *_) in (DEFECTIVE | SOUND).items():
        leads: Counter[str] = Counter()
        theirs = 0
        for seed in range(seeds):
            (subject,) = check(sampler, law, draws=DRAWS, seed=seed, alpha=ALPHA).subjects
            leads.update([subject.checks[0].name] if subject.verdict == "fail" else [])
            draws = sampler(np.random.default_rng(seed), DRAWS)
            theirs += scipy_fails(draws, resolve_law(law, Path()))
        ours, due = leads.total(), seeds * (name in DEFECTIVE)
        wrong += abs(ours - due)
        lead = ", ".join(check for check, _ in leads.most_common())
        rows.append([f"`{name}`", "defective" if due else "sound", ours, lead, theirs])
    headers = ["Sampler", "Truth", f"drawcheck fails (of {seeds})", "Leading check", "SciPy fails"]
    print(tabulate(rows, headers, "github"))
    print(f"\nWrong verdicts from drawcheck: {wrong}")
    return bool(wrong)


if __name__ == "__main__":
    sys.exit(main())
