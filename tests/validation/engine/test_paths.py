"""A matrix of defects by paths: whichever way a stream comes in, it gets the same verdict.

A new check adds a row, and a new way in adds a column.
"""

import numpy as np
import pytest
from scipy import special, stats

from drawcheck.generators import CopulaLaw
from drawcheck.validation import check, compare

N = 2**15


def sound(rng, size):
    return rng.standard_normal(size)


def now_and_then(count, value):
    return lambda rng, size: np.where(rng.random(size) < count / N, value, sound(rng, size))


def echo(lag, weight):
    def stream(rng, size):
        z = sound(rng, size + lag)
        return (z[lag:] + weight * z[:-lag]) / np.hypot(1, weight)

    return stream


def shared_radius(rng, size):
    angles = 2 * np.pi * rng.random((size // 2, 2))
    return (np.sqrt(2 * rng.exponential(size=(size // 2, 1))) * np.cos(angles)).ravel()


def signs_of_a_product(rng, size):
    z = sound(rng, size + 2)[: (size + 2) // 3 * 3].reshape(-1, 3)
    z[:, 2] = np.copysign(z[:, 2], z[:, 0] * z[:, 1])
    return z.ravel()[:size]


def replaying(rng, size):
    z = sound(rng, size)
    z[size // 2 :][:2000] = z[:2000][: size // 2]
    return z


def rippled(rng, size):
    u = rng.random(size)
    return special.ndtri(u + 0.2 * np.sin(16 * np.pi * u) / (16 * np.pi))


# These are faults of the law, which show at any width.
OF_THE_LAW = {
    "shifted": lambda rng, size: sound(rng, size) + 0.07,
    "wide": lambda rng, size: 1.05 * sound(rng, size),
    "rippled": rippled,
    "no tails": lambda rng, size: special.ndtri(rng.uniform(0.003, 0.997, size)),
    "an atom": now_and_then(80, 0.25),
    "a NaN": now_and_then(25, np.nan),
}
# Two samples can say nothing of these, or too little.
OF_SINGLE_VALUES = {
    "one far draw": lambda rng, size: np.where(np.arange(size) == 77, -14, sound(rng, size)),
    "an overflow": now_and_then(25, np.inf),
    "twenty bits": lambda rng, size: special.ndtri((rng.integers(0, 2**20, size) + 0.5) / 2**20),
    "a replay": replaying,
    "strong memory": echo(1, 0.3),
}
# These are thinned past a few dozen columns.
OF_ORDER = {
    "faint memory": echo(1, 0.07),
    "distant memory": echo(300, 0.09),
    "lanes": lambda rng, size: sound(rng, size) + 0.2 * np.resize([1, -1, 0, 0], size),
    "a shared radius": shared_radius,
    "three at a time": signs_of_a_product,
}


def among(width, stream):
    """The stream as the third from last of so many columns."""
    return lambda rng, size: np.insert(sound(rng, (size, width - 1)), -2, stream(rng, size), 1)


def scaled(width, stream):
    return lambda rng, size: among(width, stream)(rng, size) * np.arange(1, width + 1)


def correlated_pair(stream):
    return lambda rng, size: np.c_[x := stream(rng, size), 0.6 * x + 0.8 * sound(rng, size)]


def of(sampler, law):
    return check(sampler, law, draws=N, seed=1)


NARROW = {
    "single values": lambda f: of(f, "norm()"),
    "an array": lambda f: check(f(np.random.default_rng(1), N), "norm()"),
    "a batch of one": lambda f: of(lambda rng, size: f(rng, size)[:, None], "norm([0])"),
    "a batch": lambda f: of(among(4, f), "norm(zeros(4))"),
    "a list of laws": lambda f: of(scaled(3, f), "[norm(), norm(0, 2), norm(0, 3)]"),
    "a vector": lambda f: of(among(3, f), stats.multivariate_normal(np.zeros(3))),
    "a correlated pair": lambda f: of(
        correlated_pair(f), stats.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]])
    ),
}
SLOWER = {
    "a new-style batch": lambda f: of(scaled(4, f), stats.Normal(sigma=np.arange(1, 5))),
    "a matrix": lambda f: of(
        lambda rng, size: among(6, f)(rng, size).reshape(-1, 2, 3),
        stats.matrix_normal(np.zeros((2, 3))),
    ),
    "a copula": lambda f: of(correlated_pair(f), CopulaLaw("gaussian", 0.6, [stats.norm()] * 2)),
    "four dozen columns": lambda f: of(among(48, f), "norm(zeros(48))"),
}
WIDE = {
    "one law, many columns": lambda f: of(among(100, f), "norm(zeros(100))"),
    "many laws": lambda f: of(scaled(100, f), "norm(0, arange(1, 101))"),
    "many new-style laws": lambda f: of(scaled(60, f), stats.Normal(sigma=np.arange(1, 61))),
    "a long list of laws": lambda f: of(scaled(60, f), [stats.norm(0, k + 1) for k in range(60)]),
    "a long vector": lambda f: of(among(60, f), stats.multivariate_normal(np.zeros(60))),
}
TWO_SAMPLES = {
    "two samples": lambda f: compare([sound, f], draws=2 * N, seed=1),
    "the same, reversed": lambda f: compare([f, sound], draws=2 * N, seed=1),
    "two samples of vectors": lambda f: compare(
        [among(3, sound), among(3, f)], draws=2 * N, seed=1
    ),
}
EVERY_DEFECT = OF_THE_LAW | OF_SINGLE_VALUES | OF_ORDER
MATRIX = [
    pytest.param(path, defects, id=name, marks=marks)
    for paths, defects, marks in [
        (NARROW, EVERY_DEFECT, ()),
        (SLOWER, EVERY_DEFECT, pytest.mark.slow),
        (WIDE, OF_THE_LAW | OF_SINGLE_VALUES, pytest.mark.slow),
        (TWO_SAMPLES, OF_THE_LAW, ()),
    ]
    for name, path in paths.items()
]


@pytest.mark.parametrize(("path", "defects"), MATRIX)
def test_a_sound_stream_passes_and_every_defect_fails(path, defects):
    assert path(sound).verdict == "pass"
    assert not [name for name, defect in defects.items() if path(defect).verdict != "fail"]


def test_a_thinned_run_says_what_it_left_out():
    notes = [
        " ".join(check(among(width, sound), f"norm(zeros({width}))", draws=300).subjects[0].notes)
        for width in (48, 49)
    ]
    assert ["thinned" in each for each in notes] == [False, True]


@pytest.mark.parametrize(
    ("size", "options", "words"),
    [
        (0, {}, "There are no draws."),
        (30, {}, "Too few draws to tell"),
        (50, {"alpha": 1e-15}, "Too few draws to tell"),
        (900, {"draws": 10**6}, "The data ends after 900 draws"),
    ],
)
def test_a_short_run_is_inconclusive_by_every_path(size, options, words):
    x, y = np.random.default_rng(1).normal(size=(2, size, 3))
    results = [
        check(x[:, 0], "norm()", **options),
        check(x, "norm(zeros(3))", **options),
        check(x, stats.multivariate_normal(np.zeros(3)), **options),
        check(x.argsort(), "permutation(3)", **options),
        compare([x[:, 0], y[:, 0]], **options),
        compare([x, y], **options),
    ]
    assert {(each.verdict, each.subjects[0].summary[: len(words)]) for each in results} == {
        ("inconclusive", words)
    }


@pytest.mark.parametrize("width", [1, 3, 60])
def test_a_column_that_its_floats_cannot_resolve_is_not_judged(width):
    means = np.arange(width) + 1e9 * (np.arange(width) == width - 1)

    def sampler(rng, size):
        return rng.normal(means, size=(size, width)).astype("f4")

    result = check(sampler, stats.norm(means), draws=1000)
    assert (result.verdict, "cannot be resolved in float32" in result.summary) == (
        "inconclusive",
        True,
    )


@pytest.mark.parametrize("width", [1, 3, 60])
@pytest.mark.parametrize("count", [80, 4000])
def test_an_atom_is_told_by_its_value(width, count):
    stream = now_and_then(count, 0.5)
    law = "norm()" if width == 1 else f"norm(zeros({width}))"
    summary = of(stream if width == 1 else among(width, stream), law).summary
    assert "exactly 0.5;" in summary or "the one value 0.5 " in summary
