"""Samplers whose verdict at 2**22 draws is known, each with the law that it claims.

A defective one also names the checks that may lead its failure.
"""

import math

import numpy as np
from scipy import special

DEFECTIVE = {}
SOUND = {}


def defective(law, *leads):
    def register(sampler):
        DEFECTIVE[sampler.__name__] = (sampler, law, leads)
        return sampler

    return register


def redrawn(draw, unwanted, size):
    """Draw again, for as long as it takes, wherever a draw is unwanted."""
    kept = np.empty(0, draw(0).dtype)
    while kept.size < size:
        more = draw(size)
        kept = np.append(kept, more[~unwanted(more)])
    return kept[:size]


def spoiled(rng, draws, value, rate):
    draws[rng.integers(draws.size, size=rng.binomial(draws.size, rate))] = value
    return draws


@defective("norm()", "ks", "moments", "cells", "tails", "chi-square")
def polar_first_try_in_one_quadrant(rng, size):
    points = 2 * (rng.random(size) + 1j * rng.random(size))
    retry = np.flatnonzero(abs(points) > 1)
    points[retry] = np.sqrt(rng.random(retry.size)) * np.exp(2j * np.pi * rng.random(retry.size))
    return np.cos(np.angle(points)) * np.sqrt(-4 * np.log(abs(points)))


@defective("trapezoid(0.2, 0.8, loc=-5, scale=10)", "support")
def trapezoid_right_ramp_mirrored(rng, size):
    x = rng.uniform(-4, 4, size) + rng.uniform(-1, 1, size)
    return np.where(x > 3, x - 10, x)


@defective("halfnorm()", "chi-square", "cells")
def rejection_bound_too_small(rng, size):
    def rejected(y):
        return rng.random(y.size) > np.exp(-0.5 * (y - 1) ** 2) / 0.97

    return redrawn(rng.standard_exponential, rejected, size)


@defective("norm()", "moments")
def normal_from_twelve_uniforms(rng, size):
    return rng.uniform(-0.5, 0.5, (12, size)).sum(axis=0)


@defective("norm()", "tails")
def normal_cut_at_four_sigma(rng, size):
    outside = special.ndtr(-4)
    return special.ndtri(rng.uniform(outside, 1 - outside, size))


@defective("expon()", "tails")
def exponential_with_heavy_far_tail(rng, size):
    x = rng.standard_exponential(size)
    return x + np.maximum(x - 9, 0)


@defective("expon()", "resolution")
def exponential_from_24_bits(rng, size):
    return -np.log(rng.integers(1, 2**24, size, endpoint=True) / 2**24)


@defective("norm()", "support")
def normal_with_rare_nan(rng, size):
    return spoiled(rng, rng.standard_normal(size), math.nan, 4e-6)


@defective("bernoulli(0.9)", "support")
def bernoulli_with_rare_minus_one(rng, size):
    return spoiled(rng, rng.binomial(1, 0.9, size), -1, 4e-6)


@defective("binom(25, 0.0396)", "moments", "tails", "chi-square")
def binomial_as_poisson(rng, size):
    return rng.poisson(25 * 0.0396, size)


@defective("poisson(1000)", "moments")
def poisson_as_rounded_normal(rng, size):
    return np.floor(1000.5 + math.sqrt(1000) * rng.standard_normal(size)).astype(np.int64)


@defective("poisson(157.17)", "cells", "chi-square")
def poisson_starving_one_value(rng, size):
    def skipped(x):
        return (rng.random(x.size) < 0.03) & (x == 158)

    return redrawn(lambda n: rng.poisson(157.17, n), skipped, size)


@defective("poisson(1e15)", "moments")
def poisson_with_huge_mean(rng, size):
    return 10**15 + np.round(math.sqrt(1.02e15) * rng.standard_normal(size)).astype(np.int64)


@defective("randint(0, 1000)", "chi-square", "ks")
def integers_with_modulo_bias(rng, size):
    return np.mod(rng.integers(32768, size=size), 1000)


@defective("randint(0, 2**25)", "resolution", "low-bits")
def integers_through_float32(rng, size):
    return np.float32(rng.integers(2**25, size=size)).astype(np.int64).clip(max=2**25 - 1)


@defective("randint(0, 1717986918)", "low-bits")
def integers_by_scaling_32_bits(rng, size):
    return rng.integers(2**32, size=size) * 1717986918 >> 32


@defective("norm()", "serial-correlation")
def normal_with_faint_memory(rng, size):
    noise = rng.standard_normal(size + 1)
    return (noise[1:] + 0.006 * noise[:-1]) / math.hypot(1, 0.006)


@defective("norm()", "magnitude-correlation")
def normal_pairs_sharing_a_radius(rng, size):
    pairs = rng.rayleigh(size=(size, 1)) * np.sin(rng.uniform(-np.pi, np.pi, (size, 2)))
    return pairs.ravel()[:size]


# Each call starts afresh in a cycle of 2**29, so some calls overlap and are true replays.
@defective("uniform()", "triples", "replay")
def uniform_from_randu(rng, size):
    factors = np.full(size, 65539, np.uint32)
    factors[0] = rng.integers(2**31) | 1
    return (np.multiply.accumulate(factors, dtype=np.uint32) & 0x7FFFFFFF) * 2.0**-31


@defective("uniform()", "replay")
def uniform_replaying_a_stretch(rng, size):
    return np.resize(rng.random(size - size // 50), size)


SOUND |= {
    "normal": (lambda rng, n: special.ndtri(rng.random(n)), "norm()"),
    "normal_float32": (lambda rng, n: rng.standard_normal(n, np.float32), "norm()"),
    "uniform_float32": (lambda rng, n: rng.random(n, np.float32), "uniform()"),
    "uniform_32_bits": (lambda rng, n: np.ldexp(rng.integers(2**32, size=n), -32), "uniform()"),
    "cauchy": (lambda rng, n: rng.standard_cauchy(n), "cauchy()"),
    "gamma_tiny_shape": (lambda rng, n: rng.standard_gamma(0.001, n), "gamma(0.001)"),
    "beta_tiny_shapes": (lambda rng, n: rng.beta(0.01, 0.01, n), "beta(0.01, 0.01)"),
    "normal_far_from_zero": (lambda rng, n: rng.normal(1e9, 0.001, n), "norm(1e9, 0.001)"),
    "coin": (lambda rng, n: rng.integers(2, size=n, dtype=bool), "bernoulli(0.5)"),
    "poisson_rare": (lambda rng, n: rng.poisson(1e-6, n), "poisson(1e-6)"),
    "poisson_large": (lambda rng, n: rng.poisson(1e9, n), "poisson(1e9)"),
    "geometric_long": (lambda rng, n: rng.geometric(1e-9, n), "geom(1e-9)"),
    "integers_62_bits": (lambda rng, n: rng.integers(2**62, size=n), "randint(0, 2**62)"),
}
