"""Markov steps, each with a bug that can be switched on."""

import numpy as np


def walk(rng, x, scale=0.3, redraw=False):
    """Metropolis for a normal law cut to [0, 1]. To redraw proposals outside it is wrong."""
    y = x + scale * rng.normal()
    while redraw and not 0 <= y <= 1:
        y = x + scale * rng.normal()
    return y if 0 <= y <= 1 and rng.random() < np.exp((x * x - y * y) / 2) else x


def langevin(rng, x, size, h=0.5, adjusted=True):
    """Langevin steps for a normal law. Without the Metropolis adjustment they are too wide."""
    y = x - h * h / 2 * x + h * rng.normal(size=size)
    accepted = rng.random(size) < np.exp(np.minimum(h * h / 8 * (x * x - y * y), 0))
    return np.where(accepted | (not adjusted), y, x)


def prior_and_datum(rng, size):
    theta = rng.normal(size=size)
    return np.c_[theta, rng.normal(theta)]


def posterior(rng, x, size, variance=0.5):
    """Draws theta given the datum, which stays as it is. Any other variance is wrong."""
    return np.c_[rng.normal(x[:, 1] / 2, np.sqrt(variance)), x[:, 1]]
