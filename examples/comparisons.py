"""Four comparisons of methods, NumPy's among them.

python examples/comparisons.py [normal] [poisson] [table] [mixture] [--out DIR] [-n DRAWS]
"""

import argparse
from pathlib import Path
from typing import Any

from drawcheck.reports import write_reports
from drawcheck.validation import compare

TABLE = [0.2, 0.15, 0.25, 0.4]
MIXTURE = "[0.3, 0.7], [exponential(1), exponential(5)]"

COMPARISONS: dict[str, dict[str, Any]] = {
    "normal": {
        "targets": ["box_muller", "polar", "normal_rejection", "normal_inversion", "numpy.normal()"]
    },
    "poisson": {
        "targets": [
            "poisson_search({lam})",
            "poisson_mode({lam})",
            "poisson_product({lam})",
            "numpy.poisson({lam})",
        ],
        "sweep": {"lam": [0.5, 2, 8, 32, 128, 512, 8192]},
    },
    "table": {
        "targets": [
            *(f"table_{method}({TABLE})" for method in ("search", "sorted", "guide", "rejection")),
            f"numpy.choice([1, 2, 3, 4], p={TABLE})",
        ]
    },
    "mixture": {
        "targets": [
            f"mixture({MIXTURE})",
            f"mixture_two_uniforms({MIXTURE})",
            f"{Path(__file__).with_name('samplers.py')}:exponential_mixture",
        ]
    },
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="the default is all four")
    parser.add_argument("--out", type=Path, default=Path("drawcheck-report"))
    parser.add_argument("-n", "--draws", default="2**20")
    args = parser.parse_args()
    for name in set(args.names) - COMPARISONS.keys():
        parser.error(f"no comparison is called {name}")
    for name in args.names or COMPARISONS:
        result = compare(**COMPARISONS[name], draws=args.draws)
        write_reports(result, args.out / name)
        print(f"{name}: {result.summary}\n  {args.out / name / 'report.html'}")


if __name__ == "__main__":
    main()
