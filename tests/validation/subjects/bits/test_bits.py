"""`drawcheck bits` from end to end: the forms of draws, the verdicts and their words."""

import ctypes
import platform
import random
import sys

import numpy as np
import pytest
from bit_generators import FORMS, SOUND, WEAK, draws

from drawcheck.validation import DrawcheckError, check, check_bits
from drawcheck.validation.subjects.bits.checks import CHECKS
from drawcheck.validation.subjects.bits.form import read_form


def subject(target, **options):
    return check_bits(target, seed=1, **options).subjects[0]


def sound(form, count=2000):
    return FORMS[form][0](np.random.default_rng(1), count)


@pytest.mark.parametrize("form", [form for form, (_, taken) in FORMS.items() if taken])
def test_the_form_is_read_off_the_draws(form):
    assert read_form(sound(form), True, None).taken == FORMS[form][1]


@pytest.mark.parametrize("form", ["k/(2**32 − 1)", "(k + ½)/2**32", "k/2**32, %.15g"])
def test_scaled_floats_give_back_their_words(form):
    words = read_form(sound(form), True, None).words
    assert (words.values >> 32 == np.random.default_rng(1).integers(2**32, size=2000)).all()


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_a_sound_source_passes_in_every_form(form, monkeypatch):
    # The slowest check by far. benchmarks/bits_false_alarms.py runs it on every form.
    monkeypatch.delitem(CHECKS, "lattice")
    assert subject(sound(form, 2**16)).verdict == "pass"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["xoshiro256++", "SplitMix64", "PCG32", "JSF32", "ChaCha20"])
def test_sound_generators_pass(name):
    assert subject(draws(SOUND[name], 2**17)).verdict == "pass"


def test_a_pass_says_how_far_its_few_draws_reach():
    found = subject(sound("31 bits"))
    assert (found.kind, found.verdict, found.law) == ("bits", "pass", "uniform 31-bit integers")
    assert "taken as 31-bit integers" in found.notes[0]
    # Of 2,000 draws, 512 are kept for confirming and 64 for trying a candidate.
    assert "linear recurrence of order up to 712 " in found.rules_out.statement


def test_the_checks_share_one_budget():
    result = check_bits("randu", draws=1024, seed=1, alpha=0.01)
    checks = result.subjects[0].checks
    (threshold,) = {finding.threshold for finding in checks if finding.threshold}
    assert threshold * sum(finding.name != "support" for finding in checks) <= 0.01 * (1 + 1e-9)


def test_randu_shows_its_fifteen_planes():
    found = subject("randu", draws=4096)
    assert found.summary.startswith("lattice: replace this generator")
    assert "15 planes, 0.092 apart: u[i] − 6·u[i−1] + 9·u[i−2] is" in found.summary
    assert "biases most simulations" in found.notes[0]
    (figure,) = [figure for figure in found.figures if figure.shows == ("lattice",)]
    assert set(figure.series[0].y) == set(range(-5, 10))


def test_mt19937_fails_bits_and_still_passes_check():
    found = subject("mt19937", draws=45_000)
    assert (found.verdict, found.law) == ("fail", "uniform 32-bit words")
    assert "Mersenne Twister" in found.likely_cause
    assert "harmless to ordinary simulation" in found.summary
    assert "harms few simulations" in found.notes[0]
    (passed,) = check("mt19937", draws=45_000, seed=1).subjects
    assert passed.verdict == "pass"
    assert "drawcheck bits" in passed.notes[-1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "source",
    [
        random.Random(1),
        np.random.RandomState(1),
        np.random.Generator(np.random.MT19937(1)),
        lambda seed, size: np.random.RandomState(seed).random(size).astype(np.float32),
    ],
)
def test_mt19937_is_found_however_it_is_called(source):
    assert subject(source, draws=2**17).finding("linear-complexity").observed == 19937


def test_the_relation_that_explains_the_others_leads():
    found = subject(draws(WEAK["minstd, as floats"][0], 2**15))
    assert [finding.name for finding in found.checks[:1]] == ["lattice"]
    assert found.finding("three-term").verdict == "fail"
    assert "multiplier 16807" in found.likely_cause


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="needs glibc")
def test_glibc_fails():
    rand = ctypes.CDLL(None).rand
    found = subject(lambda: rand(), draws=2000)
    assert found.finding("three-term").detail.startswith("u[i] − u[i−3] − u[i−31] is constant")
    assert "glibc" in found.likely_cause


def test_a_file_and_a_program_are_read(tmp_path):
    words = draws(WEAK["48-bit LCG, top 32 bits"][0], 1024)
    words.astype("<u4").tofile(tmp_path / "words.u32")
    np.savetxt(tmp_path / "floats.txt", words / 2**32, "%.6f")
    printing = f"\"{sys.executable}\" -c \"print(*open(r'{tmp_path / 'floats.txt'}'), sep='')\""
    for found in subject(tmp_path / "words.u32"), subject(None, command=printing, draws=1024):
        assert "java.util.Random" in found.likely_cause


@pytest.mark.slow
def test_a_width_that_is_said_is_enforced():
    assert subject(sound("15 bits", 800), bits=16).verdict == "fail"
    assert subject(sound("15 bits", 800), bits=14).checks[0].name == "support"
    assert subject(sound("k/2**15", 800), bits=24).verdict == "fail"


@pytest.mark.slow
def test_a_stray_draw_is_a_fault_and_no_wider_range():
    for stray in (-1, 2**15):
        found = subject(np.append(sound("15 bits"), stray))
        assert (found.law, found.checks[0].name) == ("uniform 15-bit integers", "support")


def test_another_range_of_integers_can_fail_but_not_pass():
    found = subject(np.random.default_rng(1).integers(1, 7, 2000))
    assert found.verdict == "inconclusive"
    assert "from 1 to 6" in found.summary
    states = [pow(5, 1000 * i, 1_000_003) for i in range(2000)]
    assert subject(np.array(states)).finding("lattice").verdict == "fail"


def test_too_few_draws_are_inconclusive():
    found = subject(sound("doubles", 700))
    assert (found.verdict, found.finding("lattice").verdict) == ("inconclusive", "skipped")
    assert "768" in found.summary
    assert subject(np.array([])).verdict == "inconclusive"


@pytest.mark.slow
@pytest.mark.parametrize("value", [0.0, 0.3, np.nan, 42])
def test_a_constant_fails(value):
    assert subject(np.full(800, value)).verdict == "fail"


def test_another_law_is_refused():
    with pytest.raises(DrawcheckError, match="use `check`"):
        check_bits("polar()", draws=1000)


@pytest.mark.parametrize(("faces", "first"), [(2, 0), (3, 0), (6, 1), (7, 0.5), (9, 0), (17, 0)])
def test_a_die_over_its_number_of_faces_is_a_coarse_source_and_no_faulty_one(faces, first):
    def die(rng, size):
        return (rng.integers(faces, size=size) + first) / faces

    def cycling(rng, size):
        return (np.arange(size) % faces + first) / faces

    assert check_bits(die, draws=2**14, seed=1).verdict != "fail"
    assert check_bits(cycling, draws=2**14, seed=1).verdict == "fail"


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("MRG32k3a", "harmless to ordinary simulation"),
        ("minstd, as floats", "fit for small simulations"),
        ("xorshift128+", "do not use the low bits"),
        ("R250", "replace this generator"),
    ],
)
def test_a_failure_opens_with_what_it_means_in_practice(name, advice):
    summary = check_bits(draws(WEAK[name][0], 2**14)).summary
    assert summary.partition(": ")[2].startswith(advice)
