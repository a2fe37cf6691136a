"""Sound samplers run many times, to count how often they are failed."""

from collections import Counter
from types import SimpleNamespace

import numpy as np
from known_samplers import SOUND
from scipy import special, stats
from tabulate import tabulate

from drawcheck.validation import check, hunt

ALPHAS = (0.05, 0.01, 0.001)


def _printed(form, draw):
    return lambda rng, n: np.char.mod(form, draw(rng, n)).astype(float)


# Those that are rounded reach the battery as arrays, as a file's draws do.
_ROUNDED = {
    "normal %.4f": (lambda rng, n: rng.standard_normal(n).round(4), "norm()"),
    "normal %.1f": (lambda rng, n: rng.standard_normal(n).round(1), "norm()"),
    "uniform %.6f": (lambda rng, n: rng.random(n).round(6), "uniform()"),
    "uniform %.2f": (lambda rng, n: rng.random(n).round(2), "uniform()"),
    "exponential %.3g": (_printed("%.3g", lambda rng, n: rng.standard_exponential(n)), "expon()"),
    "cauchy %.6g": (_printed("%.6g", lambda rng, n: rng.standard_cauchy(n)), "cauchy()"),
}
_LIVE = {
    **{name: entry for name, entry in SOUND.items() if name != "poisson_large"},
    "uniform": (lambda rng, n: rng.random(n), "uniform()"),
    "uniform_30_bits": (lambda rng, n: rng.integers(2**30, size=n) / 2**30, "uniform()"),
    "gamma": (lambda rng, n: rng.gamma(2.5, 2, n), "gamma(2.5, scale=2)"),
    "die": (lambda rng, n: rng.integers(1, 7, n), "randint(1, 7)"),
    "integers_1000": (lambda rng, n: rng.integers(1000, size=n), "randint(0, 1000)"),
    "integers_wide": (lambda rng, n: rng.integers(10**9 + 7, size=n), "randint(0, 1000000007)"),
    "loaded_coin": (lambda rng, n: rng.random(n) < 0.02, "bernoulli(0.02)"),
    "poisson_4": (lambda rng, n: rng.poisson(4, n), "poisson(4)"),
    "poisson_1e5": (lambda rng, n: rng.poisson(1e5, n), "poisson(1e5)"),
    "binomial": (lambda rng, n: rng.binomial(20, 0.3, n), "binom(20, 0.3)"),
    "zipf": (lambda rng, n: rng.zipf(2.5, n), "zipf(2.5)"),
    "censored": (
        lambda rng, n: rng.standard_normal(n).clip(0),
        SimpleNamespace(cdf=lambda x: np.where(x < 0, 0, special.ndtr(x))),
    ),
}
SAMPLERS = _LIVE | _ROUNDED


def p_values(run, sizes, seed):
    """The p-value of each check in run number `run`, and the share of alpha that each gets."""
    name = list(SAMPLERS)[run % len(SAMPLERS)]
    size = sizes[run // len(SAMPLERS) % len(sizes)]
    sampler, law = SAMPLERS[name]
    if name in _ROUNDED:
        sampler = sampler(np.random.default_rng([seed, run]), size)
    (subject,) = check(sampler, law, draws=size, seed=seed << 32 | run, alpha=0.5).subjects
    tested = [finding for finding in subject.checks if finding.p_value is not None]
    found = {finding.name: finding.p_value for finding in tested}
    found["support"] = float(subject.finding("support").verdict == "pass")
    return found, tested[0].threshold / 0.5


def false_alarms(runs):
    """For the whole run and for each check alone: how often it ran, and failed at each alpha."""
    made, failed = Counter(), Counter()
    for found, share in runs:
        for name, p_value in {"whole run": min(found.values()) / share, **found}.items():
            made[name] += 1
            failed.update((name, alpha) for alpha in ALPHAS if p_value <= alpha)
    return {name: (made[name], [failed[name, alpha] for alpha in ALPHAS]) for name in made}


def excesses(table):
    """The entries that are above their alpha beyond sampling error, at 99.9% over the table."""
    level = 1e-3 / (len(table) * len(ALPHAS))
    return [
        (name, alpha, count, made)
        for name, (made, counts) in table.items()
        for alpha, count in zip(ALPHAS, counts, strict=True)
        if stats.binom.sf(count - 1, made, alpha) < level
    ]


def show(table, names):
    """Print the rows with these names. True if any row of the table is above its alpha."""
    rows = [
        [name, made, *(count / made for count in counts)]
        for name, (made, counts) in table.items()
        if name in names
    ]
    headers = ["Check", "Runs", *(f"alpha {alpha}" for alpha in ALPHAS)]
    print(tabulate(rows, headers, "github", floatfmt=".4f", intfmt=","))
    print(f"\nAbove alpha beyond sampling error: {excesses(table) or 'none'}")
    return bool(excesses(table))


def _salted(run):
    """The `seeds` probe uses the same seeds in every hunt, so each run has a sampler of its own."""
    return lambda seed, size: np.random.default_rng([run, seed]).standard_normal(size)


def hunt_verdict(run, alpha, seed):
    """Of a whole hunt, with all its probes, of one of six sound samplers."""
    sampler, law, vary = [
        (_salted(seed << 32 | run), "norm()", None),
        ("numpy.integers({k})", "randint(0, {k})", {"k": "int:2..12"}),
        ("numpy.permutation({k})", "permutation({k})", {"k": "int:3..5"}),
        ("numpy.binomial({n}, 0.3)", "binom({n}, 0.3)", {"n": "int:98..103"}),
        ("numpy.gamma({a})", "gamma({a})", {"a": "0.5..2"}),
        ("numpy.poisson({lam})", "poisson({lam})", {"lam": "1e-2..1e4"}),
    ][run % 6]
    return hunt(sampler, law, vary=vary, draws=2**13, alpha=alpha, seed=seed << 32 | run).verdict
