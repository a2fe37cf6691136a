"""Ways of calling a sampler that need no framework."""

import subprocess
import sys
from collections import namedtuple
from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np
import pytest

from drawcheck.validation import check, compare
from drawcheck.validation.running.targets import Target
from drawcheck.validation.samplers.callables import Sampler


@pytest.mark.parametrize(
    ("target", "shape"),
    [
        ("numpy.permutation(4)", (4,)),
        ("numpy.shuffle([1, 2, 3])", (3,)),
        ("numpy.choice(9, 2, replace=False)", (2,)),
        ("numpy.poisson([1, 2, 3])", (3,)),
        ("scipy.norm([1, 2, 3])", (3,)),
    ],
)
def test_library_methods_give_one_row_a_draw(target, shape):
    sampler = replace(Target(target).resolve().sampler, shape=shape)
    assert sampler.draw(np.random.default_rng(1), 3, None).shape == (3, *shape)


@pytest.mark.parametrize("target", ["scipy.dirichlet([1, 2, 3])", "scipy.ortho_group(3)"])
def test_joint_scipy_targets_bring_their_law(target):
    assert check(target, draws=2000, seed=1).verdict == "pass"


@pytest.mark.parametrize(("tail", "shape"), [((), ()), ((1,), ()), ((2, 3), (2, 3))])
def test_no_shape_means_whatever_comes(tail, shape):
    sampler = replace(Sampler.of(lambda rng, size: rng.random((size, *tail)), "f"), shape=None)
    assert sampler.draw(np.random.default_rng(1), 5, None).shape == (5, *shape)


@pytest.mark.parametrize(("rate", "verdict"), [(1.0, "pass"), (1.2, "fail")])
def test_any_object_with_sample_and_log_prob_is_held_to_itself(rate, verdict):
    thing = SimpleNamespace(
        sample=lambda rng, size: rng.exponential(1 / rate, size),
        log_prob=lambda x: -x,
        support=lambda: (0, np.inf),
    )
    assert check(thing, draws=2**14, seed=1).verdict == verdict


@pytest.mark.parametrize("kind", [list, np.array])
@pytest.mark.parametrize("yields", [False, True])
def test_a_draw_may_overwrite_the_one_before(kind, yields):
    deck = kind(range(5))

    def shuffled(rng):
        deck[:] = range(5)
        rng.shuffle(deck)
        return deck

    def shuffles(rng):
        while True:
            yield shuffled(rng)

    sampler = shuffles if yields else shuffled
    assert check(sampler, "permutation(5)", draws=4000, seed=1).verdict == "pass"


def dealt(rng, deck):
    while True:
        deck[:] = range(5)
        rng.shuffle(deck)
        yield deck


def test_an_iterator_of_draws_may_reuse_its_buffer():
    draws = dealt(np.random.default_rng(1), [])
    assert check(draws, "permutation(5)", draws=4000, seed=1).verdict == "pass"


@dataclass
class Hand:
    cards: list


@pytest.mark.parametrize(
    "wrap",
    [lambda deck: {"cards": deck}, Hand, namedtuple("Hand", "cards"), lambda deck: ("hand", deck)],
    ids=["dict", "dataclass", "named tuple", "tuple"],
)
@pytest.mark.parametrize(("items", "verdict"), [(5, "pass"), (4, "fail")])
def test_a_reused_buffer_may_lie_inside_a_record(wrap, items, verdict):
    hand = wrap(deck := [])

    def reusing(rng):
        deck[:] = [*rng.permutation(items).tolist(), *range(items, 5)]
        return hand

    def fresh(rng):
        return wrap(rng.permutation(5).tolist())

    assert compare([fresh, reusing], draws=2000, seed=1).verdict == verdict


def test_no_framework_is_imported():
    code = (
        "import sys, drawcheck.validation.subjects.claim;"
        "print(sorted({'jax', 'torch'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
