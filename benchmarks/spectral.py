"""Time the spectral test against fpylll on random multipliers: python benchmarks/spectral.py

Both find ν² in dimensions 2 to 8, and must agree. The last column is the share of the
multipliers that the default merit threshold rejects.
"""

import argparse
import random
import time

from fpylll import GSO, LLL, Enumeration, IntegerMatrix
from tabulate import tabulate

from drawcheck.generators import LCG
from drawcheck.validation.subjects.lcg.analysis import analyse
from drawcheck.validation.subjects.lcg.spectral import DIMENSIONS, dual_basis, shortest_vector


def peer(basis: list[list[int]]) -> tuple[int, ...]:
    matrix = LLL.reduction(IntegerMatrix.from_matrix(basis))
    gso = GSO.Mat(matrix, update=True)
    _, weights = Enumeration(gso).enumerate(0, len(basis), 1.01 * gso.get_r(0, 0), 0)[0]
    return tuple(matrix.multiply_left([round(weight) for weight in weights]))


def measure(bits: int, count: int, rng: random.Random) -> list[object]:
    m, ours, theirs, slowest, rejected = 2**bits, 0.0, 0.0, 0.0, 0
    for _ in range(count):
        a = rng.randrange(1, m, 4)
        bases = [dual_basis(a, m, dimension) for dimension in DIMENSIONS]
        start = time.process_time()
        found = [shortest_vector(basis) for basis in bases]
        middle = time.process_time()
        expected = [peer(basis) for basis in bases]
        end = time.process_time()
        rejected += analyse(LCG(a, 1, m), 1).findings[1].verdict == "fail"
        slowest = max(slowest, time.process_time() - end)
        ours, theirs = ours + middle - start, theirs + end - middle
        if [sum(k * k for k in h) for h in found] != [sum(k * k for k in h) for h in expected]:
            raise SystemExit(f"ν² differs from fpylll's for a = {a}, m = 2**{bits}")
    times = (1e3 * ours / count, 1e3 * theirs / count, ours / theirs, 1e3 * slowest)
    return [bits, *times, f"{rejected / count:.1%}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--multipliers", type=int, default=500, help="how many for each modulus")
    count = max(1, parser.parse_args().multipliers)
    analyse(LCG.named("randu"), 1)
    rng = random.Random(0)
    rows = [measure(bits, count, rng) for bits in (32, 64, 128)]
    headers = ["bits", "ms", "fpylll ms", "ratio", "slowest whole analysis, ms", "rejected"]
    print(tabulate(rows, headers, "github", floatfmt=".1f"))


if __name__ == "__main__":
    main()
