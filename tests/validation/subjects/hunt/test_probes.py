"""Each probe alone, on a sampler with its kind of fault and on a sound one, with few draws."""

import math
import os
import re
import time
from contextlib import closing

import numpy as np
import pytest
from scipy import stats

from drawcheck.validation import Density, hunt
from drawcheck.validation.core.options import Options
from drawcheck.validation.running.context import Context
from drawcheck.validation.running.targets import Target
from drawcheck.validation.subjects.hunt.sampling import trials
from drawcheck.validation.subjects.hunt.sampling.attempt import Trial
from drawcheck.validation.subjects.hunt.target import HuntTarget


def hunted(sampler, law, probe, draws=2**14, seed=1, **options):
    return hunt(sampler, law, only=[probe], draws=draws, seed=seed, **options).subjects[0]


def faults(subject):
    return [finding.detail for finding in subject.checks if finding.verdict == "fail"]


def normal(rng, size, mean=0):
    return rng.normal(mean, 1, size)


def centred(mean):
    return stats.norm(mean)


def banded(rng, size, mean):
    """Wrong in a narrow band that no constant in the code gives away, and NaN far out."""
    if int("173") <= mean < int("184"):
        return rng.logistic(mean, 1, size)
    return rng.normal(mean, 1, size) if mean < 5e3 else np.full(size, np.nan)


@pytest.mark.slow
def test_distinct_faults_are_listed_apart_with_their_borders():
    subject = hunted(banded, centred, "parameters", 2**18, vary={"mean": (100.0, 1e4)})
    far, band = sorted(faults(subject), key=lambda detail: "NaN" not in detail)
    assert far.startswith("fails from about mean = 5000; at mean = 10000,")
    assert band.startswith("fails from about mean = 173 to 184;")
    marks = {each.label: each.x for each in subject.figures[0].series}
    assert all(173 <= x < 184 or x >= 5e3 for x in marks["failed"])
    assert not any(173 <= x < 184 or x >= 5e3 for x in marks["passed"])


@pytest.mark.slow
def test_a_fault_of_equal_parameters_is_one_fault():
    def sampler(rng, size, a, b):
        return rng.normal(a + b + (a == b), 1, size)

    vary = {"a": (2, 6), "b": (2, 6)}
    (fault,) = faults(hunted(sampler, "norm({a} + {b})", "parameters", 1024, vary=vary))
    assert fault.startswith("fails where a = b;")


def test_a_fault_that_needs_the_most_draws_has_its_true_borders():
    def sampler(rng, size, a, b):
        # Ten standard errors at the most draws, and under four at an eighth of them.
        return rng.normal(0.08 * (min(a, b) > 5), 1, size)

    vary = {"a": (1.0, 6.0), "b": (1.0, 6.0)}
    (fault,) = faults(hunted(sampler, "norm()", "parameters", 2**14, vary=vary))
    assert fault.startswith("fails in a region that lies from about a = 5 and from about b = 5;")


def short_if_odd(rng, size, top):
    return rng.integers(0, top - top % 2, size)


def by_modulo(rng, size, top):
    return rng.integers(0, 2**16, size) % top


@pytest.mark.parametrize(("sampler", "most"), [(short_if_odd, 1000), (by_modulo, 60_000)])
def test_a_fault_that_comes_and_goes_is_one_fault(sampler, most):
    # With this seed, some failures lie far from the rest, and some passes are suspicious.
    subject = hunted(sampler, "randint(0, {top})", "parameters", 2**17, 5, vary={"top": (2, most)})
    (fault,) = faults(subject)
    assert fault.startswith("fails at some values from about top = ")


def test_refusals_and_points_with_no_law_are_noted_and_not_failed():
    def sampler(rng, size, top):
        if top == 5:
            raise ValueError("anything but five")
        return rng.integers(0, max(top, 1), size)

    subject = hunted(sampler, "randint(0, {top})", "parameters", 1024, vary={"top": (0, 6)})
    assert subject.verdict == "pass"
    assert "Refused: 1 point, top = 5" in subject.notes[0]
    assert "Not judged: 1 point, top = 0" in subject.notes[1]
    assert {"passed", "refused", "not judged"} == {s.label for s in subject.figures[0].series}


def test_a_hang_a_crash_and_an_exception_each_fail_and_the_hunt_goes_on():
    def sampler(rng, size, k):
        if k == 1:
            time.sleep(60)
        if k == 3:
            os.abort()
        return rng.normal(size=size) * ((k - 5) // (k - 5))

    subject = hunted(sampler, "norm()", "parameters", 1024, vary={"k": (1, 6)}, timeout=2)
    found = sorted(faults(subject), key=lambda detail: re.search(r"k = \d", detail)[0])
    assert [detail.partition(";")[0] for detail in found] == [
        "hangs just at k = 1",
        "fails just at k = 3",
        "fails just at k = 5",
    ]
    assert "SIGABRT" in found[1]
    assert "ZeroDivisionError" in found[2]


def test_a_slow_sampler_or_a_stalled_law_is_no_hang():
    def sampler(rng, size, k):
        time.sleep(0.002 * size * (k == 1))
        return rng.normal(size=size)

    def law(k):
        time.sleep(60 * (k == 2))
        return stats.norm()

    subject = hunted(sampler, law, "parameters", 1024, vary={"k": (1, 6)}, timeout=1)
    assert subject.verdict == "pass"
    assert "k = 1 (a call for 1,024 draws would take too long" in subject.notes[0]
    assert "k = 2 (the law did not return" in subject.notes[1]


@pytest.mark.slow
def test_long_calls_that_are_slow_or_need_much_memory_are_no_fault():
    def slow(seed, size):
        time.sleep(8e-5 * size * (size > 1))
        return seeded(seed, size)

    def greedy(rng, size):
        if size > 30_000:
            raise MemoryError
        return rng.random(size)

    assert hunted(slow, "uniform()", "seeds", 2**19, timeout=1).verdict == "pass"
    assert "one call for 17,411 draws" in hunted(greedy, "uniform()", "calls").summary


def short_calls(rng, size):
    return rng.normal(size=size) + (size < 12)


def stale_end(rng, size):
    x = rng.normal(size=size)
    x[-1] *= 1 + 2 * (1020 < size < 1500)
    return x


def wraps(rng, size):
    return np.resize(rng.normal(size=min(size, int("100000"))), size)


@pytest.mark.parametrize(
    ("sampler", "where"),
    [
        (short_calls, "fails in calls for 1 to 11 draws"),
        pytest.param(stale_end, "the last two of calls for 1,027", marks=pytest.mark.slow),
        pytest.param(wraps, "fails in one call for", marks=pytest.mark.slow),
    ],
)
def test_a_fault_of_some_calls_is_placed(sampler, where):
    (fault,) = faults(hunted(sampler, "norm()", "calls", 2**15))
    assert where in fault


def test_set_up_that_is_kept_too_long():
    kept = [math.inf]

    def sampler(rng, size, mean):
        kept[0] = mean if abs(mean - kept[0]) > 1 else kept[0]
        return rng.normal(kept[0], 1, size)

    (fault,) = faults(hunted(sampler, centred, "changes", 2**16, vary={"mean": (1.0, 50.0)}))
    assert fault.startswith("fails at mean = 2.75 after a call at mean = 2.5:")


def seeded(seed, size):
    return np.random.default_rng(seed).random(size)


def follows_the_seed(seed, size):
    return np.append((seed * 48271 + 1) % 2**31 / 2**31, seeded(seed, size - 1))


def overlaps(seed, size):
    return seeded(seed // 4, size + 3)[seed % 4 :][:size]


@pytest.mark.parametrize(
    ("sampler", "what"),
    [(follows_the_seed, "the first draws of seeds 0, 1, 2"), (overlaps, "seeds 0 and 1,")],
)
def test_a_fault_of_seeding(sampler, what):
    assert any(what in fault for fault in faults(hunted(sampler, "uniform()", "seeds")))


def logarithm(bits):
    return lambda rng, size: -np.log(rng.integers(0, 2**bits, size) / 2**bits)


@pytest.mark.parametrize("bits", [32, 40])
def test_an_infinity_is_failed_at_its_true_rate(bits):
    (fault,) = faults(hunted(logarithm(bits), "expon()", "extremes"))
    assert f"near 0 breaks it about once in 2**{bits} draws" in fault


@pytest.mark.slow
def test_a_fault_that_chance_meets_too_is_listed_once():
    def sampler(rng, size):
        return np.where(rng.integers(0, 2**17, size) == 0, np.nan, rng.random(size))

    result = hunt(sampler, "uniform()", only=["param*", "extremes"], draws=2**21, seed=1)
    (fault,) = faults(result.subjects[0])
    assert "once in 2**17 draws" in fault


def test_a_rarer_infinity_is_a_note():
    subject = hunted(logarithm(44), "expon()", "extremes")
    assert subject.verdict == "pass"
    assert "about once in 2**44 draws" in subject.notes[0]


def test_a_value_error_from_an_extreme_uniform_is_no_refusal():
    def sampler(rng):
        return -math.log(1 - int(rng.integers(1, 2**32 + 1)) / 2**32)

    (fault,) = faults(hunted(sampler, "expon()", "extremes"))
    assert re.search(r"near 1 .* once in 2\*\*32 .* math domain error", fault)


@pytest.mark.slow
def test_what_takes_two_extreme_words_at_once_is_not_failed():
    def sampler(rng, size):
        words = rng.integers(0, 2**30, (size, 2))
        return np.where(words.any(axis=1), rng.random(size), np.nan)

    assert hunted(sampler, "uniform()", "extremes").verdict == "pass"


@pytest.mark.parametrize(
    ("sampler", "law", "probe", "vary"),
    [
        (normal, "norm()", "calls", None),
        (normal, centred, "changes", {"mean": (1.0, 50.0)}),
        (seeded, "uniform()", "seeds", None),
        (normal, "norm()", "extremes", None),
    ],
)
def test_a_sound_sampler_passes(sampler, law, probe, vary):
    subject = hunted(sampler, law, probe, vary=vary)
    assert (subject.verdict, subject.finding(probe).verdict) == ("pass", "pass")


def few_at_a_time(seed, size, mean):
    return np.random.default_rng(seed).normal(mean + (size < 4), 1, size)


def now_and_then(rng, size, mean):
    return np.where(rng.integers(2**12, size=size), rng.normal(mean, 1, size), np.nan)


def at_both_ends(rng, size, mean):
    return rng.normal(mean, 1, size) + [0][int(mean in (1, 9))]


@pytest.mark.slow
@pytest.mark.parametrize("sampler", [few_at_a_time, now_and_then, at_both_ends])
def test_one_fault_is_listed_once(sampler):
    result = hunt(sampler, centred, vary={"mean": (1, 9)}, draws=2**14, seed=1)
    (fault,) = faults(result.subjects[0])
    assert str(result).count(fault) == 1


@pytest.mark.parametrize(("shift", "verdict"), [(0, "inconclusive"), (1, "fail")])
def test_a_hunt_that_runs_out_of_time_says_what_it_left(monkeypatch, shift, verdict):
    def sampler(rng, size, mean):
        time.sleep(0.01 * (size > 16))
        return rng.normal(mean + shift, 1, size)

    monkeypatch.setattr(trials, "_HUNT_SECONDS", 1)
    subject = hunted(sampler, centred, "parameters", vary={"mean": (1.0, 9.0)})
    assert subject.verdict == verdict
    assert any("Not judged" in note and "ran out of time" in note for note in subject.notes)


def test_a_trial_that_drags_on_is_given_up_and_is_no_hang(monkeypatch):
    def sampler(rng):
        time.sleep(0.01)
        return rng.random()

    monkeypatch.setattr(trials, "_TRIAL_SECONDS", 1)
    subject = hunted(sampler, "uniform()", "parameters")
    assert subject.verdict == "inconclusive"
    assert "took over 1 s" in subject.summary


@pytest.mark.parametrize("probe", ["calls", "changes"])
def test_a_sampler_may_hand_back_the_same_buffer(probe):
    buffer = np.empty(2**17)

    def sampler(rng, size, mean):
        return np.add(rng.normal(size=size), mean, out=buffer[:size])

    assert hunted(sampler, centred, probe, vary={"mean": (1.0, 50.0)}).verdict == "pass"


def test_draws_that_come_as_a_pair_of_arrays_are_read_as_a_check_reads_them():
    law = stats.normal_inverse_gamma(0, 1, 3, 2)
    assert hunted(law, None, "parameters", 2**11).verdict == "pass"


def test_calls_that_were_refused_are_not_claimed_as_covered():
    def sampler(rng, size):
        if size < 10:
            raise ValueError("too few")
        return rng.random(size)

    subject = hunted(sampler, "uniform()", "calls")
    assert "sizes from 10 to" in subject.summary
    assert subject.notes[0].startswith("Refused: calls for 1 draw; calls for 2 draws;")


def test_each_reason_has_a_note_of_its_own():
    def sampler(rng, size, k):
        if k < 3 or k > 5:
            raise ValueError(f"{k} is too {'small' if k < 3 else 'large'}")
        return rng.random(size)

    notes = hunted(sampler, "uniform()", "parameters", 1024, vary={"k": (1, 7)}).notes
    assert {(note.partition(" (")[0], "is too small" in note) for note in notes[:2]} == {
        ("Refused: 2 points, between k = 1 and 2", True),
        ("Refused: 2 points, between k = 6 and 7", False),
    }


def test_the_control_for_a_failure_of_vectors_has_as_many_draws_as_it():
    def sampler(rng, size):
        return rng.normal(1, 1, (size, 8))

    target = HuntTarget.of(Target(sampler, Options(law=[stats.norm()] * 8)))
    with closing(trials.TrialRunner(target, Context(1, 1e-6))) as runner:
        failure = runner.confirm(Trial((), 8 * 4096))
        assert runner.control(Trial((), 8 * 1024), failure).draws == failure.draws == 4096


@pytest.mark.slow
@pytest.mark.parametrize(("scale", "verdict"), [(1, "pass"), (1.02, "fail")])
def test_a_density_of_vectors_gets_the_draws_that_there_is_time_for(scale, verdict):
    def sampler(rng, size):
        return rng.normal(0, scale, (size, 2))

    law = Density(lambda x: -(x**2).sum(1) / 2, dimension=2)
    subject = hunted(sampler, law, "parameters", draws=None)
    assert subject.verdict == verdict
    assert verdict == "fail" or f"{2**20 // 2:,} draws in ordinary calls" in subject.summary
