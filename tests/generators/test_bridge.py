import pickle

import numpy as np
import pytest

from drawcheck.generators import LCG, Polar
from drawcheck.generators.bridge import LcgGenerator
from drawcheck.generators.lcg import NAMED_LCGS
from drawcheck.validation import check


@pytest.mark.parametrize("name", NAMED_LCGS)
def test_doubles_are_the_lcgs_own_however_they_are_asked_for(name):
    rng = LcgGenerator.named(name, 5)
    drawn = [rng.random(), *rng.uniform(size=7), *rng.random(300), *rng.random((2, 2)).ravel()]
    assert drawn == LCG.named(name, 5).random(312).tolist()
    assert rng.state == LCG.named(name, 5).jump(312).state


@pytest.mark.parametrize(("name", "bits"), [("randu", 16), ("java", 32), ("toy_137", 8)])
def test_a_word_is_the_leading_bits_of_several_steps(name, bits):
    a, c, m = NAMED_LCGS[name]
    x, word = 1, 0
    for _ in range(64 // bits):
        x = (a * x + c) % m
        word = word << bits | (x << bits) // m
    assert LcgGenerator(a, c, m).integers(2**64, dtype=np.uint64) == word


def test_a_built_in_draws_the_same_and_a_pickle_goes_on_from_the_same_place():
    rng = LcgGenerator.named("minstd")
    assert np.array_equal(Polar()(rng, 999), Polar()(LCG.named("minstd"), 999))
    copy = pickle.loads(pickle.dumps(rng))
    assert np.array_equal(copy.gamma(2, size=9), rng.gamma(2, size=9))


@pytest.mark.parametrize(("source", "verdict"), [("mmix", "pass"), ("toy_137", "fail")])
def test_a_source_serves_numpys_methods(source, verdict):
    result = check(
        lambda rng, size: rng.gamma(2.5, size=size), "gamma(2.5)", source=source, draws=4096, seed=1
    )
    assert result.verdict == verdict
