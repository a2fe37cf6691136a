"""Each bit check on its own, against generators with known flaws and against other oracles."""

import itertools
from functools import partial

import bit_generators as zoo
import numpy as np
import pytest
from bit_generators import SOUND, WEAK, draws
from flint import fmpz_mod_poly_ctx, nmod_mat
from hypothesis import given, settings
from hypothesis import strategies as st

from drawcheck.generators.lcg import LCG
from drawcheck.validation.subjects.bits.checks import CHECKS, BitChecks
from drawcheck.validation.subjects.bits.complexity import shortest_recurrence
from drawcheck.validation.subjects.bits.confirm import Parity, confirm
from drawcheck.validation.subjects.bits.form import read_form
from drawcheck.validation.subjects.bits.lattice import _PlaneSearch
from drawcheck.validation.subjects.bits.planes import Planes
from drawcheck.validation.subjects.bits.rank import dependent_rows
from drawcheck.validation.subjects.lcg.spectral import dual_basis, shortest_vector

SURE = 1e-12


def seen(check, values):
    return CHECKS[check](read_form(values, True, None).words)


def noise(count, bits=32, seed=0):
    return np.random.default_rng(seed).integers(2**bits, size=count, dtype=np.uint64)


@pytest.mark.parametrize(
    ("generator", "state", "outputs"),
    [
        (SOUND["xoshiro256++"], [1, 2, 3, 4], [41943041, 58720359, 3588806011781223]),
        (SOUND["xoshiro256**"], [1, 2, 3, 4], [11520, 0, 1509978240, 1215971899390074240]),
        (zoo.xoroshiro128_plus, [1, 2], [3, 412333834243]),
        (zoo.xorshift128, [123456789, 362436069, 521288629, 88675123], [3701687786, 458299110]),
        (zoo.splitmix64, [0x9E3779B97F4A7C15], [0x6E789E6AA1B965F4]),
        (zoo.chacha20, [0] * 8, [0xADE0B876, 0x903DF1A0]),
    ],
)
def test_the_test_generators_give_their_published_outputs(generator, state, outputs):
    words = iter(state)
    assert list(itertools.islice(generator(lambda bits: next(words)), len(outputs))) == outputs


@pytest.mark.parametrize("name", WEAK)
def test_each_weak_generator_fails_its_check(name):
    generator, check = WEAK[name]
    long = "19937" in name or "44497" in name
    count = 47_000 if long else 1024 if check == "lattice" else 5000
    assert seen(check, draws(generator, count)).p_value < SURE


@pytest.mark.parametrize("check", CHECKS)
def test_each_check_passes_sound_words_and_skips_too_few(check):
    assert seen(check, noise(5000)).p_value > 1e-3
    assert "768 draws" in BitChecks.of(read_form(noise(767), True, None).words).reasons[check]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("RANDU", "RANDU: an LCG with multiplier 65539 and modulus 2**31"),
        ("Microsoft C's rand()", "multiplier 214013 and modulus 2**32"),
        ("96-bit LCG, top 32 bits", f"multiplier {0xDC87976860B11728995DEB95} and modulus 2**96"),
        ("LCG modulo 2**61 − 1", "multiplier 2137866620694229420 and modulus 2**61 − 1"),
        ("Wichmann–Hill", "Wichmann–Hill"),
        ("MRG of order 5", "x[i] = 107374182·x[i−1] + 104480·x[i−5] modulo 2**31 − 1"),
        ("MWC, base 2**32", f"modulus {4294957665 * 2**32 - 1}, which is a multiply-with-carry"),
    ],
)
def test_the_lattice_names_its_generator(name, cause):
    assert cause in seen("lattice", draws(WEAK[name][0], 1024)).cause


@settings(max_examples=8)
@given(st.integers(36, 100), st.integers(0, 999))
def test_any_full_period_lcg_gives_up_its_multiplier(bits, seed):
    a = int.from_bytes(np.random.default_rng(seed).bytes(16)) % 2**bits // 8 * 8 + 5
    found = seen("lattice", draws(partial(zoo.lcg, a, 1, 2**bits, bits - 32), 1024, seed))
    assert f"multiplier {a} and modulus 2**{bits}" in found.cause


@pytest.mark.parametrize("bits", [48, 96, 128])
def test_the_bound_on_a_normal_never_exceeds_the_true_shortest_one(bits):
    a = 0x2360ED051FC65DA44385DF649FCCF645 % 2**bits
    words = read_form(LCG(a, 1, 2**bits).random(256), True, 24).words
    true = np.linalg.norm(np.array(shortest_vector(dual_basis(a, 2**bits, 8)), float))
    assert true / 100 < _PlaneSearch.of(words.values, 8, 24).shortest <= true


@pytest.mark.parametrize("signs", [(1, 1), (1, -1), (-1, 1), (-1, -1)])
def test_three_terms_of_any_sign_are_found_in_bytes_at_lag_4096(signs):
    def combine(long, short):
        return signs[0] * short + signs[1] * long

    found = seen(
        "three-term", draws(partial(zoo.fibonacci, 1001, 4096, combine, 32, drop=24), 9000)
    )
    short, long = ("−" if sign > 0 else "+" for sign in signs)
    assert found.p_value < SURE
    assert found.detail.startswith(f"u[i] {short} u[i−1001] {long} u[i−4096] is constant")


@settings(max_examples=40)
@given(st.integers(1, 300), st.integers(0, 2**32))
def test_berlekamp_massey_agrees_with_flint(order, seed):
    taps, state = noise(2 * order, 1, seed).reshape(2, order).astype(int)
    bits, taps[0] = [1, *state[1:]], 1
    while len(bits) < 2 * order + 100:
        bits.append(int(taps @ bits[-order:]) % 2)
    minimal = fmpz_mod_poly_ctx(2).minpoly([int(bit) for bit in bits])
    lags, found, _ = shortest_recurrence(np.array(bits, np.uint8))
    assert found == minimal.degree()
    assert lags == [lag for lag, k in enumerate(minimal.coeffs()[::-1]) if k == 1]


def test_a_middle_bit_and_interleaved_lanes_show_their_recurrence():
    linear = draws(WEAK["xorshift128"][0], 3000) & 1 << 13
    found = seen("linear-complexity", noise(3000) & ~np.uint64(1 << 13) | linear)
    assert found.detail.startswith("bit 13 follows a linear recurrence of order 128")
    lanes = np.stack([np.random.MT19937(lane).random_raw(43_000) for lane in range(4)], axis=1)
    assert "one draw in 4 follows" in seen("linear-complexity", lanes.ravel()).detail


@settings(max_examples=25)
@given(st.integers(1, 90), st.integers(1, 140), st.integers(0, 2**32))
def test_the_rank_agrees_with_flint(rows, columns, seed):
    matrix = noise(rows * columns, 1, seed).astype(np.uint8).reshape(rows, columns)
    dependent = dependent_rows(matrix)
    assert rows - len(dependent) == nmod_mat(matrix.tolist(), 2).rank()
    assert not any((mask[:rows] @ matrix % 2).any() for mask in dependent.values())


def test_the_rank_sees_a_relation_that_no_single_bit_shows():
    words = noise(5000)
    words[7:] = words[7:] >> 1 << 1 | (words[7:] >> 9 ^ words[:-7] >> 20) & 1
    assert seen("linear-complexity", words).p_value == 1
    found = seen("binary-rank", words)
    assert found.p_value < SURE
    assert "the XOR of 3 bits within 8 successive draws is always 0" in found.detail


def test_the_rank_sees_the_gap_left_by_joining_two_31_bit_words():
    words = noise(2000, 32) << 32 | noise(2000, 31, seed=1)
    assert seen("binary-rank", words).detail.startswith("bit 31 is 0 in")


def test_poor_low_bits_are_found_under_sound_high_ones():
    high = noise(2**15, 48) << 16
    lattice = seen("low-bits-alone", high | draws(WEAK["64-bit LCG, top 16 bits"][0], 2**15))
    assert lattice.p_value < SURE
    assert lattice.cause.startswith("in the low 16 bits, the lattice is that of Knuth's MMIX")
    clumps = seen("low-bits-alone", noise(2**15, 60) << 4 | np.tile(noise(2**13, 4, 1), 4))
    assert clumps.p_value < SURE
    assert clumps.detail.startswith("in words made of the")


@pytest.mark.parametrize(
    "relation", [Planes({0: 1, 1: -1}, 0, 1), Parity({0: 1 << 63, 2: 1 << 63})]
)
def test_a_skewed_law_cannot_feign_a_relation(relation):
    streams = (np.random.default_rng(0).random((400, 520)) ** 8 * 2**64).astype(np.uint64)
    trials = [confirm(relation, stream, 8) for stream in streams]
    # Against uniform draws, most of these would pass for a relation.
    assert np.mean([trial.fresh for trial in trials]) > 0.7
    assert np.mean([trial.p_value <= 0.05 for trial in trials]) <= 0.05
