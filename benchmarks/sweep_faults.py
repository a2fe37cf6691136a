"""The faults of NumPy and SciPy that `sweep.py` runs into, each shown without drawcheck.

python benchmarks/sweep_faults.py
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
from scipy import stats
from tabulate import tabulate

N = 2**18


@dataclass(frozen=True)
class Fault:
    sampler: str
    # Whether these parameters are in the range where it shows.
    within: Callable[..., bool]
    cause: str
    measure: str
    # The measure as the library gives it, and as it should be.
    figures: Callable[[np.random.Generator], tuple[Any, Any]]


def _repeats(draws: Any) -> tuple[int, int]:
    """Doubles from a density this wide repeat in fewer than one sample in a thousand."""
    return draws.size - np.unique(draws).size, 0


mpf = mpmath.mpf
FAULTS = (
    Fault(
        "numpy.poisson",
        lambda mean: mean > 1e12,
        "wrong shape from a mean of about 1e13",
        "variance over mean at 1e17",
        lambda rng: (np.var(rng.poisson(1e17, N) - 10**17) / 1e17, 1),
    ),
    Fault(
        "numpy.wald",
        lambda mean, scale: mean > 1e6 * scale,
        "loses digits when the mean is far above the scale",
        "repeated values at (1e9, 1)",
        lambda rng: _repeats(rng.wald(1e9, 1, N)),
    ),
    Fault(
        "numpy.zipf",
        lambda a: a < 1.35,
        "drops the tail past 2**63",
        "share above 2**62 at 1.1",
        lambda rng: (np.mean(rng.zipf(1.1, N) > 2**62), mpmath.zeta(1.1, 2**62) / mpmath.zeta(1.1)),
    ),
    Fault(
        "scipy.fatiguelife",
        lambda c: c > 30,
        "loses digits in the lower half",
        "repeated values at 1000",
        lambda rng: _repeats(stats.fatiguelife.rvs(1000, size=N, random_state=rng)),
    ),
    Fault(
        "scipy.genlogistic",
        lambda c: c < 0.03,
        "overflows in the lower tail",
        "1% quantile at 0.005",
        lambda _: (stats.genlogistic.ppf(0.01, 0.005), -mpmath.log(mpf(0.01) ** -200 - 1)),
    ),
    Fault(
        "scipy.jf_skew_t",
        lambda a, b: b < 0.6,
        "gives infinity in the upper tail",
        "99.9% quantile at (1, 0.1)",
        # With a = 1 the beta variable is 1 − (1 − u)**(1/b).
        lambda _: (stats.jf_skew_t.ppf(0.999, 1, 0.1), mpmath.sqrt(1.1 / mpf(0.001) ** 10) / 2),
    ),
    Fault(
        "scipy.mielke",
        lambda k, s: s > 40 * k,
        "underflows to 0 in the lower tail",
        "1% quantile at (2, 400)",
        lambda _: (stats.mielke.ppf(0.01, 2, 400), (mpf(0.01) ** -200 - 1) ** (-1 / mpf(400))),
    ),
    Fault(
        "scipy.tukeylambda",
        lambda lam: lam > 20,
        "cancels to 0 near the centre",
        "60% quantile at 100",
        lambda _: (stats.tukeylambda.ppf(0.6, 100), (mpf(0.6) ** 100 - mpf(0.4) ** 100) / 100),
    ),
    Fault(
        "scipy.yulesimon",
        lambda alpha: alpha < 0.4,
        "overflows to negative integers",
        "least draw at 0.15",
        lambda rng: (stats.yulesimon.rvs(0.15, size=N, random_state=rng).min(), 1),
    ),
)


def traced(library: str, method: str, arguments: tuple[Any, ...]) -> str | None:
    """The known fault that these parameters run into, if any."""
    known = (f for f in FAULTS if f.sampler == f"{library}.{method}" and f.within(*arguments))
    return next((fault.cause for fault in known), None)


def main() -> None:
    rows = []
    for fault in FAULTS:
        with np.errstate(all="ignore"):
            figures = [f"{float(x):.3g}" for x in fault.figures(np.random.default_rng(0))]
        rows.append((f"`{fault.sampler}`", fault.cause, fault.measure, *figures))
    headers = ("Sampler", "Fault", "Measure", "Given", "Right")
    print(tabulate(rows, headers, "github", disable_numparse=True))


if __name__ == "__main__":
    main()
