import numpy as np
import pytest

from drawcheck.validation import check, hunt
from drawcheck.validation.subjects.hunt.sampling.forcing import PATTERNS, NumpyForcer, TorchForcer


@pytest.mark.parametrize(("pattern", "near"), [*zip(PATTERNS, (0, 1, 0.5, 0.5), strict=False)])
def test_one_word_is_forced_and_the_others_stay(pattern, near):
    forcer = NumpyForcer()
    plain, forced = forcer.rng(5).random(9), forcer.rng(5, pattern, 30, place=4).random(9)
    assert forcer.used == 9
    assert np.flatnonzero(plain != forced).tolist() == [4]
    assert 2**-40 < abs(forced[4] - near) < 2**-30


def test_low_bits_are_forced_in_words_of_either_width():
    forcer = NumpyForcer()
    for kind in (np.uint32, np.uint64):
        word = forcer.rng(1, PATTERNS[5], 16, 0).integers(np.iinfo(kind).max + 1, dtype=kind)
        assert word % 2**16 == 2**16 - 1 < word < np.iinfo(kind).max


def test_unforced_words_are_sound():
    assert check(NumpyForcer().rng(1).standard_normal(2**14), "norm()", seed=1)


@pytest.mark.frameworks
def test_pytorchs_words_are_the_chosen_ones():
    torch = pytest.importorskip("torch")
    forcer = TorchForcer(1)
    for dtype, width, place in ((torch.float32, 24, 4), (torch.float64, 53, 8)):
        half = PATTERNS[2]._replace(width=width)
        plain, forced = (
            torch.rand(9, dtype=dtype, generator=forcer.rng(5, half, bits, place))
            for bits in (0, 53)
        )
        assert (plain != forced).nonzero().tolist() == [[4]]
        assert forced[4] == 0.5


def _past_the_end(framework):
    """The sum of the weights ends just short of 1, and a fourth index is the result."""
    ends = [0.5, 0.8, 1 - 2**-22]
    if framework.__name__ == "torch":
        return lambda size: framework.bucketize(
            framework.rand(size), framework.tensor(ends), right=True
        )

    def sampler(key, shape):
        uniforms = framework.random.uniform(framework.random.split(key)[1], shape)
        return (uniforms[:, None] >= framework.numpy.float32(ends)).sum(1)

    return sampler


@pytest.mark.frameworks
@pytest.mark.parametrize("name", ["jax", "torch"])
def test_an_index_past_the_end_is_found_at_its_true_rate(name):
    sampler = _past_the_end(pytest.importorskip(name))
    law = "table([0.5, 0.3, 0.2], values=[0, 1, 2])"
    subject = hunt(sampler, law, only=["extremes"], seed=1, timeout=60).subjects[0]
    assert "near 1 breaks it about once in 2**22 draws" in subject.summary


@pytest.mark.frameworks
def test_two_forced_words_in_one_jax_draw_are_no_fault():
    jax = pytest.importorskip("jax")

    def sampler(key, shape):
        one, other = jax.random.split(key)
        words = jax.random.bits(one, (*shape, 2)) >> 2
        return jax.numpy.where(words.any(-1), jax.random.uniform(other, shape), np.nan)

    assert hunt(sampler, "uniform()", only=["extremes"], seed=1, timeout=60).verdict == "pass"
