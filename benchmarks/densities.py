"""False alarms and detection for laws that are known by a density alone.

    python benchmarks/densities.py [--seeds 10] [--draws 8192]

Each sound sampler runs at alpha = 0.1, so at most a tenth of its runs may fail. Each defective one
runs once, at default settings. Then the least faults in a normal of 20 dimensions are sought, by
its density and by its name.
"""

import argparse
import math

import numpy as np
from scipy import special, stats
from tabulate import tabulate

from drawcheck.validation import Density, check

POSITIVE = (0, math.inf)


def normals(dimension, width=1.0):
    return lambda rng, size: width * rng.normal(size=(size, dimension))


def bell(dimension):
    return Density(lambda x: -(x**2).sum(axis=1) / 2, dimension=dimension)


def stored(sampler, change):
    return lambda rng, size: change(sampler(rng, size))


def modes(weights):
    centres = np.array([[0, 0, 0], [30, 0, 5], [-10, 40, 0]])
    return lambda rng, size: centres[rng.choice(3, size, p=weights)] + rng.normal(size=(size, 3))


def modes_logpdf(x):
    parts = [(0.6, [0, 0, 0]), (0.38, [30, 0, 5]), (0.02, [-10, 40, 0])]
    return np.logaddexp.reduce([math.log(w) - ((x - at) ** 2).sum(1) / 2 for w, at in parts])


def disc(power):
    def sampler(rng, size):
        radius, angle = rng.random(size) ** power, rng.uniform(0, 2 * math.pi, size)
        return radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])

    return sampler


def shares(alpha, error=1.0):
    alpha = np.array(alpha)
    law = Density(lambda x: special.xlogy(alpha - 1, x).sum(axis=1), dimension=alpha.size)
    return (
        law,
        lambda rng, size: rng.dirichlet(alpha, size).astype(np.float32),
        lambda rng, size: rng.dirichlet(alpha * error, size).astype(np.float32),
    )


def scipy_sampler(law):
    return lambda rng, size: law.rvs(size=size, random_state=rng)


def spike(share):
    return lambda rng, size: np.where(
        rng.random(size) < share, rng.normal(500, 1e-4, size), rng.normal(size=size)
    )


def wishart_logpdf(x):
    return np.log(np.linalg.eigvalsh(x)).sum(axis=1) / 2 - np.einsum("nii->n", x) / 2


CASES = {
    "gamma(0.05) in float32; shape 1% high": (
        Density(lambda x: -0.95 * np.log(x) - x, support=POSITIVE),
        lambda rng, size: rng.gamma(0.05, size=size).astype(np.float32),
        lambda rng, size: rng.gamma(0.0505, size=size).astype(np.float32),
    ),
    "a far, narrow mode of 0.1%; 0.12%": (
        Density(lambda x: np.log(0.999 * stats.norm.pdf(x) + 1e-3 * stats.norm.pdf(x, 500, 1e-4))),
        spike(1e-3),
        spike(1.2e-3),
    ),
    "zipf(1.5); power 1.505": (
        Density(lambda k: -1.5 * np.log(k), support=(1, math.inf), discrete=True),
        lambda rng, size: rng.zipf(1.5, size),
        lambda rng, size: rng.zipf(1.505, size),
    ),
    "normal in 2 dimensions; 2% wide": (bell(2), normals(2), normals(2, 1.02)),
    "normal in 50 dimensions; 2% wide": (bell(50), normals(50), normals(50, 1.02)),
    "normal in float16; 2% wide": (
        bell(2),
        stored(normals(2), np.float16),
        stored(normals(2, 1.02), np.float16),
    ),
    "three far modes; the lightest 2.6% for 2%": (
        Density(modes_logpdf, dimension=3),
        modes([0.6, 0.38, 0.02]),
        modes([0.6, 0.374, 0.026]),
    ),
    "disc in float16; radius as u**0.52": (
        Density(lambda x: np.where((x**2).sum(axis=1) <= 1, 0, -np.inf), dimension=2),
        stored(disc(0.5), np.float16),
        stored(disc(0.52), np.float16),
    ),
    "simplex in float32; shapes 3% high": shares([1, 2, 3], 1.03),
    "sparse simplex in float32; shapes 20% high": shares([0.05, 0.1, 0.1], 1.2),
    "multinomial; hypergeometric": (
        Density(
            lambda k: (k * np.log([0.2, 0.3, 0.5]) - special.gammaln(k + 1)).sum(axis=1),
            dimension=3,
            discrete=True,
        ),
        lambda rng, size: rng.multinomial(20, [0.2, 0.3, 0.5], size),
        lambda rng, size: rng.multivariate_hypergeometric([80, 120, 200], 20, size),
    ),
    "von Mises–Fisher; concentration 3% high": (
        Density(lambda x: 5 * x[:, 2], dimension=3),
        scipy_sampler(stats.vonmises_fisher([0, 0, 1], 5)),
        scipy_sampler(stats.vonmises_fisher([0, 0, 1], 5.15)),
    ),
    "Wishart; 4.1 degrees for 4": (
        Density(wishart_logpdf, dimension=(2, 2)),
        stored(normals(8), lambda z: z.reshape(-1, 2, 4) @ z.reshape(-1, 2, 4).mT),
        scipy_sampler(stats.wishart(4.1, np.eye(2))),
    ),
}


def faulty(fault, size):
    def sampler(rng, count):
        x = rng.normal(size=(count, 20))
        mixed = size * x[:, 2] + math.sqrt(1 - size**2) * x[:, 7]
        x[:, 7] = {"shift": x[:, 7] + size, "scale": x[:, 7] * (1 + size), "correlation": mixed}[
            fault
        ]
        return x

    return sampler


def least_caught(fault, law):
    """On two seeds of two, with 2**15 draws."""
    for size in (0.02, 0.03, 0.04, 0.05, 0.06, 0.07, 0.08, 0.1, 0.12, 0.16, 0.32, 0.64):
        runs = (check(faulty(fault, size), law, draws=2**15, seed=seed) for seed in range(2))
        if all(run.verdict == "fail" for run in runs):
            return size
    return None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--draws", type=int, default=2**13)
    options, rows = parser.parse_args(), []
    for name, (law, sound, defective) in CASES.items():
        alarms = sum(
            check(sound, law, draws=options.draws, alpha=0.1, seed=seed).verdict != "pass"
            for seed in range(options.seeds)
        )
        rows.append((name, alarms, check(defective, law, seed=0).verdict))
    headers = ["Law; defect", f"Alarms at alpha 0.1 (of {options.seeds})", "Defective"]
    print(tabulate(rows, headers, tablefmt="github"), flush=True)
    laws = bell(20), stats.multivariate_normal(np.zeros(20))
    faults = ("shift", "scale", "correlation")
    rows = [(fault, *(least_caught(fault, law) for law in laws)) for fault in faults]
    print(tabulate(rows, ["Fault in x[7]", "By density", "By name"], tablefmt="github"))


if __name__ == "__main__":
    main()
