"""Samplers that report their work, so that drawcheck can hold it to theory.

    drawcheck check examples/metered_sampler.py:half_normal --law 'halfnorm()' --bound 1.315489
    drawcheck check examples/metered_sampler.py:poisson --law 'poisson(4)' --comparisons from-start

This one draws the right law at the wrong cost, and fails:

    drawcheck check examples/metered_sampler.py:poisson --law 'poisson(4)' --comparisons from-mode
"""

import numpy as np
from numpy.typing import NDArray

from drawcheck.generators import Meter


def half_normal(rng: np.random.Generator, size: int, meter: Meter) -> NDArray[np.float64]:
    """|Z| by rejection from Exp(1), with c = √(2e/π)."""
    draws, trials = np.empty(size), np.zeros(size, np.int64)
    waiting = np.arange(size)
    while waiting.size:
        proposed = rng.standard_exponential(waiting.size)
        ratios = np.exp(-((proposed - 1) ** 2) / 2)
        meter.envelope(proposed, ratios)
        draws[waiting] = proposed
        trials[waiting] += 1
        waiting = waiting[rng.random(waiting.size) > ratios]
    meter.add(trials=trials)
    return draws


def poisson(
    rng: np.random.Generator, size: int, meter: Meter, lam: float = 4.0
) -> NDArray[np.int64]:
    """Poisson by searching upward from 0, for a small λ."""
    u, draws = rng.random(size), np.zeros(size, np.int64)
    waiting = np.arange(size)
    value, mass = 0, np.exp(-lam)
    total = mass
    # Rounding can leave the total below a uniform, so the search also ends when the mass is gone.
    while waiting.size and mass > 0:
        meter.add(comparisons=waiting.size)
        draws[waiting] = value
        waiting = waiting[u[waiting] >= total]
        value += 1
        mass *= lam / value
        total += mass
    return draws
