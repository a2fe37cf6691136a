"""On an LCG, each method gives what its textbook loop gives, and leaves the same state."""

from math import cos, e, exp, floor, log, pi, sin, sqrt

import numpy as np
import pytest
from generator_examples import TEN
from scipy import stats

from drawcheck import generators as g


def geometric(u):
    return [floor(log(u()) / log(0.8)) + 1]


def poisson_product(u):
    count, product = 0, u()
    while product >= exp(-4):
        count, product = count + 1, product * u()
    return [count]


def table_rejection(u):
    while True:
        y = floor(10 * u())
        if u() <= TEN[y] / 0.12:
            return [y + 1]


def beta(u):
    while True:
        y = u()
        if u() <= 256 / 27 * y * (1 - y) ** 3:
            return [y]


def gamma(u):
    while True:
        y = -1.5 * log(u())
        if u() <= sqrt(2 * e * y / 3) * exp(-y / 3):
            return [y]


def normal(u):
    while True:
        y = -log(u())
        if u() <= exp(-((y - 1) ** 2) / 2):
            return [y if u() <= 0.5 else -y]


def box_muller(u):
    radius, angle = sqrt(-2 * log(u())), 2 * pi * u()
    return [radius * cos(angle), radius * sin(angle)]


def polar(u):
    while True:
        x, y = 2 * u() - 1, 2 * u() - 1
        if (s := x * x + y * y) < 1:
            return [v * sqrt(-2 * log(s) / s) for v in (x, y)]


@pytest.mark.parametrize(
    ("method", "loop"),
    [
        (g.Geometric(0.2), geometric),
        (g.PoissonProduct(4), poisson_product),
        (g.TableRejection(TEN), table_rejection),
        (g.Rejection(stats.beta(2, 4), stats.uniform()), beta),
        (g.GammaThreeHalves(), gamma),
        (g.NormalRejection(), normal),
        (g.BoxMuller(), box_muller),
        (g.Polar(), polar),
        (g.Erlang(3, 2), lambda u: [-log(u() * u() * u()) / 2]),
        (g.MaximumOfDraws(stats.uniform(), 3), lambda u: [max(u(), u(), u())]),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_matches_the_plain_loop(method, loop):
    state = 1

    def u():
        nonlocal state
        state = 16807 * state % (2**31 - 1)
        return state / (2**31 - 1)

    expected = [x for _ in range(2000) for x in loop(u)]
    source = g.LCG.named("minstd")
    assert np.allclose(method(source, len(expected)), expected, rtol=1e-11, atol=1e-13)
    assert source.state == state
