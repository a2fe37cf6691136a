"""Time the generators against NumPy and SciPy: python benchmarks/generators.py

Each method and its peer run in turn, several times, and the best CPU time of each is kept.
A ratio below 1 means that the method is faster than its peer.
"""

import argparse
import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import stats
from scipy.stats.sampling import DiscreteGuideTable
from tabulate import tabulate

from drawcheck import generators as g

Draw = Callable[[int], object]
# A label, the subject, the peer's label and the peer.
Case = tuple[str, Draw, str, Draw]


def cases(rng: np.random.Generator) -> list[Case]:
    def method(subject: g.Method, name: str, peer: Draw) -> Case:
        return repr(subject)[:40], partial(subject, rng), name, peer

    lcgs = {name: g.LCG.named(name) for name in ("minstd", "randu", "java", "mmix", "pcg_128")}
    for bits, gap in ((61, 1), (64, 59), (128, 159)):
        m = 2**bits - gap
        lcgs[f"m = 2**{bits} − {gap}"] = g.LCG(math.isqrt(m * m // 3), 0, m)
    rows: list[Case] = [
        (f"LCG {name}", lcg.random, "random", rng.random) for name, lcg in lcgs.items()
    ]
    rows.append(method(g.Exponential(), "standard_exponential", rng.standard_exponential))
    for p in (0.5, 0.01):
        rows.append(method(g.Geometric(p), "geometric", partial(rng.geometric, p)))
    for normal in (g.BoxMuller(), g.Polar(), g.NormalRejection(), g.NormalInversion()):
        rows.append(method(normal, "standard_normal", rng.standard_normal))
    for size in (4, 1000, 100_000):
        table = rng.dirichlet(np.ones(size))
        peer = DiscreteGuideTable(table, random_state=rng).rvs
        draw = partial(g.TableGuide(table), rng)
        rows.append((f"table_guide, {size} values", draw, "DiscreteGuideTable", peer))
    rows.append(method(g.PoissonSearch(4), "poisson", partial(rng.poisson, 4)))
    rows.append(method(g.PoissonProduct(4), "poisson", partial(rng.poisson, 4)))
    for poisson in (g.PoissonMode(100), g.TableGuide(stats.poisson(100))):
        rows.append(method(poisson, "poisson", partial(rng.poisson, 100)))
    rows.append(method(g.GammaThreeHalves(), "gamma", partial(rng.standard_gamma, 1.5)))
    return rows


def best_times(pair: tuple[Draw, Draw], size: int, calls: int, rounds: int) -> list[float]:
    """Seconds a call for each of the two, after a call that compiles it."""
    best = [math.inf, math.inf]
    for draw in pair:
        draw(size)
    for _ in range(rounds):
        for i, draw in enumerate(pair):
            start = time.process_time()
            for _ in range(calls):
                draw(size)
            best[i] = min(best[i], (time.process_time() - start) / calls)
    return best


def estimator_rows(rng: np.random.Generator, rounds: int) -> list[tuple[str, float, float]]:
    draws, sampler = rng.random(30), g.Exponential()
    estimators: dict[str, Draw] = {
        "mean_interval, n = 30": lambda _: g.mean_interval(draws),
        "stop_on_error, n near 100": lambda _: g.stop_on_error(sampler, rng, 0.1),
        "integrate, n = 100": lambda _: g.integrate(np.exp, -2, 2, rng, n=100),
    }
    rows = []
    for name, run in estimators.items():
        ours, peer = best_times((run, lambda _: draws.std(ddof=1)), 0, 1000, rounds)
        rows.append((name, ours * 1e6, ours / peer))
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=2**20, help="draws a call")
    parser.add_argument("--rounds", type=int, default=7)
    options = parser.parse_args()
    rng, size = np.random.default_rng(1), options.size
    rows = []
    for name, subject, peer_name, peer in cases(rng):
        ours, theirs = best_times((subject, peer), size, max(1, 2**21 // size), options.rounds)
        rows.append((name, ours / size * 1e9, peer_name, theirs / size * 1e9, ours / theirs))
    print(tabulate(rows, ["method", "ns a draw", "peer", "ns", "ratio"], "github", floatfmt=".2f"))
    print()
    headers = ["estimator", "µs a call", "ratio to numpy.std of 30"]
    print(tabulate(estimator_rows(rng, options.rounds), headers, "github", floatfmt=".1f"))


if __name__ == "__main__":
    main()
