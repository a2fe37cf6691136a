import numpy as np
import pytest

from drawcheck.validation import check
from drawcheck.validation.subjects.hunt.forcing import PATTERNS, Forcer


@pytest.mark.parametrize(("pattern", "near"), [*zip(PATTERNS, (0, 1, 0.5, 0.5), strict=False)])
def test_one_word_is_forced_and_the_others_stay(pattern, near):
    forcer = Forcer()
    plain, forced = forcer.rng(5).random(9), forcer.rng(5, pattern, 30, place=4).random(9)
    assert forcer.used == 9
    assert np.flatnonzero(plain != forced).tolist() == [4]
    assert 2**-40 < abs(forced[4] - near) < 2**-30


def test_low_bits_are_forced_in_words_of_either_width():
    forcer = Forcer()
    for kind in (np.uint32, np.uint64):
        word = forcer.rng(1, PATTERNS[5], 16, 0).integers(np.iinfo(kind).max + 1, dtype=kind)
        assert word % 2**16 == 2**16 - 1 < word < np.iinfo(kind).max


def test_unforced_words_are_sound():
    assert check(Forcer().rng(1).standard_normal(2**14), "norm()", seed=1)
