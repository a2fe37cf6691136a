"""Under a tolerance, any independent draws whose CDF is that near the law's must pass."""

import numpy as np
import pytest
from scipy import special, stats

from drawcheck.validation import DrawcheckError, check

# Each moves no uniform by more than d, and so moves the CDF by no more than d.
WARPS = {
    "shifted": lambda u, d: np.minimum(u + d, 1 - 1e-15),
    "a table": lambda u, d: (np.floor(u / (2 * d)) + 0.5) * 2 * d,
    "cut off": lambda u, d: u.clip(d, 1 - d),
    "far out": lambda u, d: np.where(u < d, 1e-15, np.where(u > 1 - d, 1 - 1e-15, u)),
    "spread": lambda u, d: (u + d * np.sign(u - 0.5)).clip(1e-15, 1 - 1e-15),
    "rippled": lambda u, d: (u + d * np.sin(40 * np.pi * u)).clip(1e-15, 1 - 1e-15),
}
LAWS = {
    "normal": stats.norm(),
    "uniform": stats.uniform(),
    "integers": stats.randint(0, 2**30),
    "geometric": stats.geom(0.3),
    "rare": stats.bernoulli(1e-4),
}


def warped(law, warp, distance):
    return lambda rng, size: law.ppf(WARPS[warp](rng.random(size), distance))


def twelve_uniforms(rng, size):
    return sum(rng.random(size) for _ in range(12)) - 6


@pytest.mark.parametrize("warp", WARPS)
@pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
def test_the_tolerance_is_allowed_in_full_and_no_more(law, warp):
    options = {"draws": 2**14, "seed": 1, "tolerance": 0.02}
    assert check(warped(law, warp, 0.02), law, alpha=1e-3, **options).verdict == "pass"
    if law.dist.name != "bernoulli":
        assert check(warped(law, warp, 0.125), law, **options).verdict == "fail"


@pytest.mark.slow
def test_false_alarms_keep_to_alpha_at_the_edge_of_the_tolerance():
    runs = [
        check(warped(law, warp, d), law, draws=n, seed=seed, tolerance=d, alpha=0.5).subjects[0]
        for law in LAWS.values()
        for warp in WARPS
        for seed, (n, d) in enumerate([(300, 0.1), (3000, 0.25), (3000, 0.001), (10**4, 0.01)] * 3)
    ]
    p_values = {}
    for finding in (finding for run in runs for finding in run.checks):
        if finding.p_value is not None:
            p_values.setdefault(finding.name, []).append(finding.p_value)
    for name, found in p_values.items():
        for level in (0.05, 1e-3, 1e-5):
            alarms = sum(p <= level for p in found)
            assert stats.binom.sf(alarms - 1, len(found), level) > 1e-3 / 60, (name, level)


def test_twelve_summed_uniforms_are_nearly_normal():
    # Their CDF is furthest from the normal's by 0.0023.
    draws = twelve_uniforms(np.random.default_rng(1), 2**22)
    (near,), (far,) = (check(draws, "norm()", tolerance=d).subjects for d in (0.005, 0.0002))
    assert (near.verdict, far.verdict) == ("pass", "fail")
    assert near.summary.endswith("within a tolerance of 0.005 in the CDF.")
    assert 0.005 + 0.0021 < near.rules_out.cdf_error < 0.008
    assert "the tolerance is 0.005" in near.rules_out.statement
    assert "more than the tolerance of 0.0002" in far.summary


def test_dependence_and_impossible_values_are_not_tolerated():
    noise = np.random.default_rng(1).normal(size=2**14)
    echo = (noise[1:] + 0.1 * noise[:-1]) / np.hypot(1, 0.1)
    assert check(echo, "norm()", tolerance=0.05).summary.startswith("serial-correlation")
    draws = np.append(special.ndtr(noise), -1e-3)
    assert "a tolerance excuses no such draw" in check(draws, "uniform()", tolerance=0.05).summary


def test_bits_that_are_demanded_are_demanded_under_a_tolerance_too():
    table = warped(stats.norm(), "a table", 2.0**-17)
    options = {"draws": 2**13, "seed": 1, "tolerance": 0.01}
    verdicts = [check(table, "norm()", bits=b, **options).verdict for b in (None, 16, 20)]
    assert verdicts == ["pass", "pass", "fail"]


def test_an_error_within_the_tolerance_cannot_be_ruled_out():
    with pytest.raises(DrawcheckError, match="cdf-error must exceed the tolerance"):
        check("numpy.normal()", "norm()", cdf_error=0.01, tolerance=0.01)
