"""Two 95% intervals for the mean of 30 exponential waiting times, whose true mean is 1.

The first passes. The second covers about 92% of the time, and fails.

    drawcheck coverage examples/interval_procedure.py:exact --truth 1
    drawcheck coverage examples/interval_procedure.py:normal_theory --truth 1
"""

import numpy as np
from scipy import stats

N = 30
# The sum of N exponentials, divided by their true mean, follows the gamma law with shape N.
LOWER, UPPER = stats.gamma(N).ppf([0.025, 0.975])


def exact(rng: np.random.Generator) -> tuple[float, float]:
    total = rng.exponential(size=N).sum()
    return total / UPPER, total / LOWER


def normal_theory(rng: np.random.Generator) -> tuple[float, float, int]:
    waits = rng.exponential(size=N)
    half = 1.96 * waits.std(ddof=1) / N**0.5
    return waits.mean() - half, waits.mean() + half, N
