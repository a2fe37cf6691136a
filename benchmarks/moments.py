"""False alarms and power of `moments` without bounds, where its test is approximate.

Each column of a table of draws is one run. A false alarm comes when a run happens to miss the upper
tail, so such runs are also made on purpose. With probability (1 − E/n)**n, about exp(−E), no draw
lies in the top E/n of the law. That probability times the share of such runs that fail, at its
worst E, estimates the false alarms at a level that plain runs cannot reach.

    python benchmarks/moments.py
"""

import numpy as np
from scipy import special, stats
from tabulate import tabulate

from drawcheck.validation import Moments
from drawcheck.validation.laws.joint.moments import MomentLaw
from drawcheck.validation.laws.joint.views import Rows
from drawcheck.validation.laws.precision import Precision
from drawcheck.validation.subjects.moments import statistic

VALUES, DEEP, USUAL = 4_000_000, 1e-10, 2.5e-7
MISSED = (3, 6, 10, 14, 18, 22)
RNG = np.random.default_rng()


def lognormal(s):
    return stats.lognorm(s), lambda q: np.exp(-s * special.ndtri(q))


def pareto(a):
    return stats.pareto(a), lambda q: q ** (-1 / a)


# Each law, with the value that it exceeds with probability q.
LAWS = {
    "normal": (stats.norm(), lambda q: -special.ndtri(q)),
    "exponential": (stats.expon(), lambda q: -np.log(q)),
    "weibull(0.3)": (stats.weibull_min(0.3), lambda q: (-np.log(q)) ** (1 / 0.3)),
    **{f"lognormal({s})": lognormal(s) for s in (1, 2, 4)},
    **{f"pareto({a})": pareto(a) for a in (1.1, 1.5, 2.5, 4.5)},
    **{f"bernoulli({p})": (stats.bernoulli(p), lambda q, p=p: q < p) for p in (1e-2, 1e-4)},
}


def judged(x, name, claimed):
    """Each column's p-value, and the bias that its pass would rule out."""
    law = MomentLaw(Moments(np.zeros(x.shape[1]))).centred(x)
    first, *rest = (each for _, each in law.sums(Rows(x, Precision(), RNG), 0))
    found = statistic(name, sum(rest, first), law)
    scaled = (claimed - law.pivot * (name == "mean")) / law.unit
    return np.minimum(found.p_values(scaled), 1), found.detectable(USUAL, scaled) * law.unit


def row(law, upper, name, n):
    claimed = law.mean() if name == "mean" else law.std()

    def draws(missed=0, values=VALUES):
        return upper(RNG.uniform(missed / n, 1, (n, values // n))).astype(float)

    p_values, biases = judged(draws(), name, claimed)
    deep = max(
        (1 - missed / n) ** n
        * np.mean(judged(draws(missed, VALUES // 4), name, claimed)[0] <= DEEP)
        for missed in MISSED
    )
    # Each pass is held to its word on fresh draws: with that bias either way, none may pass.
    passed, caught = np.isfinite(biases), []
    for sign in (-1, 1) if passed.any() else ():
        x, bias = draws()[:, passed], sign * biases[passed]
        x = x + bias if name == "mean" else x * (1 + bias / claimed)
        p_again, conclusive = judged(x, name, claimed)
        caught.append(np.mean((p_again <= USUAL) | np.isinf(conclusive)))
    return np.mean(p_values <= 0.01), deep, passed.mean(), min(caught, default=None), passed.size


def main():
    with np.errstate(all="ignore"):
        rows = [
            (label, name, n, *row(law, upper, name, n))
            for label, (law, upper) in LAWS.items()
            for name in ("mean", "sd")[: 1 + np.isfinite(law.std())]
            for n in (1_000, 10_000, 100_000)
        ]
    headers = "law", "of", "draws", "p ≤ 0.01", "p ≤ 1e-10", "passes", "bias caught", "runs"
    print(tabulate(rows, headers, floatfmt=".3g"))


if __name__ == "__main__":
    main()
