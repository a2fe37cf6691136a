import math
import time

import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drawcheck.generators import LCG
from drawcheck.validation.subjects.lcg import analysis, factoring
from drawcheck.validation.subjects.lcg.analysis import analyse
from drawcheck.validation.subjects.lcg.period import find_cycle

# Two primes just below 2**64.
P, Q = 2**64 - 59, 2**64 - 83


def walk(a, c, m, x):
    first_seen = {}
    while x not in first_seen:
        first_seen[x] = len(first_seen)
        x = (a * x + c) % m
    return first_seen[x], x, len(first_seen) - first_seen[x]


@pytest.mark.parametrize("m", [2, 3, 4, 8, 9, 12, 13, 16, 18])
def test_every_small_generator_and_its_remarks_match_brute_force(m):
    for a in range(1, m):
        for c in range(m):
            walks = [walk(a, c, m, x) for x in range(m)]
            longest = max(period for *_, period in walks)
            fixed = [x for x in range(m) if (a * x + c) % m == x]
            for x0, expected in enumerate(walks):
                cycle = find_cycle(LCG(a, c, m, x0))
                said = " ".join(cycle.remarks)
                assert (cycle.pre_period, cycle.entry, cycle.period) == expected
                assert ("conditions hold" in said) == (longest == m)
                assert ("bad start" in said) == (cycle.period < longest)
                assert ("fixed point" in said) == bool(fixed)
                if len(fixed) == 1:
                    assert f"{fixed[0]} is a fixed point" in said
                elif fixed:
                    assert f"{len(fixed)} fixed points" in said
                    assert f"{fixed[0]} and every state a multiple of {fixed[1] - fixed[0]}" in said


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.data(), st.integers(2, 20_000) | st.sampled_from([2**13, 3**8, 7200, 9973]))
def test_random_generators_match_brute_force(data, m):
    a, c, x0 = (data.draw(st.integers(least, m - 1)) for least in (1, 0, 0))
    cycle = find_cycle(LCG(a, c, m, x0))
    assert (cycle.pre_period, cycle.entry, cycle.period) == walk(a, c, m, x0)


@pytest.mark.parametrize("m", [7, 9, 16, 21, 50, 101])
def test_primitive_roots(m):
    units = [a for a in range(1, m) if math.gcd(a, m) == 1]
    for a in units:
        said = " ".join(find_cycle(LCG(a, 0, m)).remarks)
        assert ("a is a primitive root" in said) == (walk(a, 0, m, 1)[2] == len(units))


@pytest.mark.parametrize(
    ("generator", "period", "remark"),
    [
        (LCG.named("minstd"), 2**31 - 2, "a is a primitive root"),
        (LCG.named("mixed_314159269", 87), 2**31 - 2, "1728736613 is a fixed point"),
        (LCG.named("mixed_314159269", 1728736613), 1, "bad start"),
        (LCG.named("toy_137"), 32, "64 is possible"),
        (LCG.named("randu"), 2**29, "4 divides m but not a − 1"),
        (LCG.named("randu", 8), 2**26, "8 is a bad start"),
        (LCG.named("pcg_128"), 2**128, "conditions hold"),
        (LCG(5, 2, 2**64), 2**63, "c and m share the factor 2"),
        (LCG(2, 0, 2**128), 1, "after 128 steps"),
        (LCG(2, 0, 2**127 - 1), 127, "not a primitive root"),
    ],
)
def test_known_periods(generator, period, remark):
    facts = analyse(generator, 10).facts
    assert facts.period == str(period)
    assert remark in " ".join(facts.remarks)


def test_a_short_period_fails_and_says_so():
    assert analyse(LCG.named("toy_137"), 32).findings[0].verdict == "pass"
    short = analyse(LCG.named("toy_137"), 33).findings[0]
    assert short.verdict == "fail"
    assert "period is 32, too short for 33 draws" in short.detail


def test_a_stuck_generator_fails_and_has_no_lattice():
    found = analyse(LCG.named("toy_137", 0), 1)
    assert [finding.verdict for finding in found.findings] == ["fail", "skipped"]
    assert found.size_remark is None


def test_a_hard_modulus_is_factored():
    assert factoring.factorise(P * Q, time.monotonic() + 60) == {P: 1, Q: 1}
    assert factoring.factorise(P * P, time.monotonic() + 60) == {P: 2}
    # This multiplier is 1 modulo P and −1 modulo Q.
    a = 1 + P * (-2 * pow(P, -1, Q) % Q)
    assert find_cycle(LCG(a, 1, P * Q), seconds=60).period == 2 * P


def test_slow_factoring_gives_unknown_and_leaves_nothing_running(monkeypatch):
    monkeypatch.setattr(factoring, "_CHILD", "import time; time.sleep(600)")
    monkeypatch.setattr(analysis, "find_cycle", lambda generator: find_cycle(generator, 0.2))
    before = set(psutil.Process().children())
    found = analyse(LCG(3**70, 0, P * Q), 1000)
    assert set(psutil.Process().children()) <= before
    assert found.facts.period == "unknown"
    assert found.findings[0].verdict == "skipped"
    assert f"{P * Q} could not be factored" in found.findings[0].detail
    assert len(found.facts.spectral) == 7


def test_a_crash_in_factoring_gives_unknown(monkeypatch):
    monkeypatch.setattr(factoring, "_CHILD", "raise SystemExit(9)")
    cycle = find_cycle(LCG(3, 0, P * Q), seconds=60)
    assert cycle.period is None
    assert "exit status 9" in cycle.why_unknown
