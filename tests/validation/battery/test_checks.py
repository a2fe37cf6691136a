"""Each check of the battery, on a sound stream and on one with the defect that it is for."""

from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

from drawcheck.generators import LCG
from drawcheck.validation import check
from drawcheck.validation.battery.checks.lattice import birthday_spacings
from drawcheck.validation.battery.evidence import Evidence
from drawcheck.validation.battery.registry import BATTERY, CHECKS
from drawcheck.validation.laws.adapt import as_law
from drawcheck.validation.laws.cells.grid import build_grid
from drawcheck.validation.laws.parse import resolve_law
from drawcheck.validation.laws.precision import dtype_precision

N = 2**19
WIDE = "randint(0, 2**40)"


def normal(rng, n=N):
    return rng.standard_normal(n)


def with_value(draws, where, value):
    draws[where] = value
    return draws


def echoing(rng, lag, weight):
    noise = normal(rng, N + lag)
    return (noise[lag:] + weight * noise[:-lag]) / np.hypot(1, weight)


def third_sign_is_a_product(rng):
    x = normal(rng, 3 * N).reshape(-1, 3)
    x[:, 2] = np.abs(x[:, 2]) * np.sign(x[:, 0] * x[:, 1])
    return x.ravel()


def folded_on_an_earlier_draw(rng, lag):
    """Uniform and uncorrelated, but the seventh harmonic follows the draw `lag` before."""
    u = rng.random((N // (2 * lag), 2, lag))
    u[:, 1] = (np.floor(7 * u[:, 1]) + (7 * u[:, 0] + 0.6 * rng.random(u[:, 0].shape)) % 1) / 7
    return u.ravel()


def stuttering(rng):
    x = normal(rng)
    again = rng.integers(1, N, 20)
    return with_value(x, again, x[again - 1])


def alternating_parity(rng):
    return rng.integers(2**39, size=N) * 2 + np.arange(N) % 2


def clustered(rng):
    z = echoing(rng, 5, 0.3)
    return rng.choice([-1, 1], N) * special.ndtri((1 + special.ndtr(z)) / 2)


def standardised_in_runs(rng):
    x = normal(rng).reshape(-1, 4096)
    return (x - x.mean(1, keepdims=True)).ravel()


def scaled_in_runs(rng):
    x = normal(rng).reshape(-1, 256)
    return (x / x.std(1, keepdims=True)).ravel()


def halves_sharing_a_radius(rng):
    return (
        rng.rayleigh(size=(16, 1, N // 32)) * np.sin(rng.uniform(0, 2 * np.pi, (16, 2, N // 32)))
    ).ravel()


def every_fifth_flip_a_parity(rng):
    flips = rng.integers(2, size=(N // 4, 4))
    return np.column_stack([flips, flips.sum(1) % 2]).ravel()


def no_long_streak(rng):
    streaks = np.minimum(rng.geometric(0.5, N // 2), 11)
    return np.repeat(np.arange(streaks.size) % 2, streaks)


def never_twice_in_a_hundred(rng):
    hits = np.cumsum(100 + rng.geometric(1 / 900, N // 500))
    return with_value(np.zeros(N, int), hits[hits < N], 1)


DEFECTS = [
    ("order", "norm()", lambda rng: np.sort(normal(rng))[::-1]),
    ("replay", "norm()", lambda rng: with_value(x := normal(rng), slice(9000, 9200), x[:200])),
    ("replay", "bernoulli(0.5)", lambda rng: np.resize(rng.integers(2, size=N - 5000), N)),
    ("ks", "norm()", lambda rng: normal(rng) + 0.03),
    ("ks", "poisson(4)", lambda rng: rng.poisson(4.06, N)),
    ("tails", "norm()", lambda rng: np.maximum(normal(rng), -3.5)),
    ("tails", "geom(0.1)", lambda rng: np.minimum(rng.geometric(0.1, N), 80)),
    ("cells", "randint(0, 5000)", lambda rng: (x := rng.integers(5000, size=N))[x != 1234]),
    ("moments", "gamma(2.5)", lambda rng: rng.gamma(2.5, 1.012, N)),
    ("chi-square", "uniform()", lambda rng: (u := rng.random(N)) + np.sin(400 * np.pi * u) / 2e4),
    ("chi-square", "uniform()", lambda rng: (rng.permutation(N) + rng.random(N)) / N),
    ("outlier", "norm()", lambda rng: with_value(normal(rng), 77, 9.0)),
    ("outlier", "poisson(1000)", lambda rng: with_value(rng.poisson(1000, N), 77, 0)),
    (
        "resolution",
        "norm()",
        lambda rng: special.ndtri((rng.integers(2**27, size=N) + 0.5) / 2**27),
    ),
    ("resolution", "norm()", lambda rng: with_value(normal(rng), rng.integers(N, size=8), 0.0)),
    (
        "resolution",
        "randint(0, 1e12)",
        lambda rng: (rng.integers(2**31, size=N) * 465.661).astype(int),
    ),
    ("low-bits", WIDE, lambda rng: rng.integers(2**40, size=N) & ~(1 << 19)),
    (
        "low-bits",
        "randint(0, 3e9)",
        lambda rng: (rng.integers(2**32, size=N) * (3e9 / 2**32)).astype(int),
    ),
    ("serial-correlation", "norm()", lambda rng: echoing(rng, 16, 0.02)),
    ("magnitude-correlation", "norm()", clustered),
    ("distant-correlation", "norm()", lambda rng: echoing(rng, 1000, 0.03)),
    ("distant-correlation", "norm()", halves_sharing_a_radius),
    ("distant-correlation", "norm()", lambda rng: np.append(z := normal(rng, N // 2), -z)),
    ("equal-neighbours", "norm()", stuttering),
    ("equal-neighbours", "randint(0, 999)", lambda rng: np.cumsum(rng.integers(1, 999, N)) % 999),
    ("pairs", "uniform()", lambda rng: folded_on_an_earlier_draw(rng, 1)),
    ("lagged-pairs", "uniform()", lambda rng: folded_on_an_earlier_draw(rng, 11)),
    ("triples", "norm()", third_sign_is_a_product),
    ("patterns", "bernoulli(0.5)", every_fifth_flip_a_parity),
    ("gaps", "bernoulli(0.5)", no_long_streak),
    ("gaps", "bernoulli(0.001)", never_twice_in_a_hundred),
    ("positions", "norm()", lambda rng: normal(rng) * np.resize([1.02, 0.98], N)),
    (
        "positions",
        "norm()",
        lambda rng: normal(rng) + 0.05 * np.resize([0, 1, -1, 0, 0, 0, 0, 0], N),
    ),
    ("low-bit-pairs", WIDE, alternating_parity),
    ("drift", "norm()", lambda rng: normal(rng) + np.repeat(0.03 * normal(rng, 128), 4096)),
    ("drift", "norm()", standardised_in_runs),
    ("drift", "norm()", lambda rng: normal(rng) * np.repeat(1 + 0.04 * normal(rng, 128), 4096)),
    ("drift", "norm()", scaled_in_runs),
    ("birthday-spacings", "uniform()", lambda rng: LCG.named("minstd").random(N)),
    ("collisions", "randint(0, 2**24)", lambda rng: rng.choice(2**24, N, replace=False)),
    (
        "collisions",
        "randint(0, 10**5)",
        lambda rng: np.ravel([rng.choice(10**5, 1024, replace=False) for _ in range(N // 1024)]),
    ),
]


def finding(name, draws, law, **options):
    return check(draws, law, **options).subjects[0].finding(name)


@pytest.mark.parametrize(("name", "law", "make"), DEFECTS)
def test_a_check_fails_its_defect(name, law, make):
    assert finding(name, make(np.random.default_rng(1)), law).verdict == "fail"


def test_every_check_has_a_defect_above_and_passes_a_sound_stream():
    (subject,) = check(np.random.default_rng(1).integers(2**40, size=N), WIDE).subjects
    passed = {finding.name for finding in subject.checks if finding.verdict == "pass"}
    assert {name for name, *_ in DEFECTS} == {c.name for c in BATTERY} == passed - {"support"}


@pytest.mark.parametrize(
    ("law", "value", "words"),
    [
        ("expon()", np.nan, "1 draw of 1,000 is NaN (first at draw 8)"),
        ("expon()", np.inf, "is infinite"),
        ("expon()", -1e-300, "below 0, where the support starts"),
        ("poisson(1)", 1.5, "not an integer"),
        ("table([0.5, 0, 0.5], values=[0, 1, 2])", 1, "not among the law's values"),
        ("binom(2, 0.5)", 3, "above 2, where the support ends"),
    ],
)
def test_one_impossible_draw_fails_the_support(law, value, words):
    draws = with_value(np.random.default_rng(1).choice([0.0, 2.0], 1000), 7, value)
    (subject,) = check(draws, law).subjects
    assert subject.checks[0].name == "support"
    assert words in subject.summary


def test_draws_that_are_all_nan_fail():
    assert check(np.full(100, np.nan), "norm()").verdict == "fail"


def test_overflow_is_no_defect_where_the_law_reaches_past_the_floats():
    def pareto(rng, size):
        with np.errstate(over="ignore"):
            return rng.random(size) ** -500

    assert check(pareto, "pareto(0.002)", draws=N, seed=1).verdict == "pass"


def test_a_coarse_uniform_may_be_exactly_zero():
    draws = with_value(np.random.default_rng(1).integers(2**30, size=N) / 2**30, 5, 0.0)
    assert check(draws, "uniform()").verdict == "pass"
    assert check(-np.log1p(-draws), "expon()").verdict == "pass"


def subject_of(sampler, law, **options):
    return check(sampler, law, **{"draws": 2**14, "seed": 1} | options).subjects[0]


def inverted(law, dtype, uniform):
    """Draws by inversion whose eighth uniform is this one."""
    quantiles = resolve_law(law, Path()).ppf
    return quantiles(with_value(np.random.default_rng(1).random(2**14), 7, uniform)).astype(dtype)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("uniform", [0, 1])
@pytest.mark.parametrize("law", ["powerlaw(3)", "beta(40, 30)", "truncnorm(-9, 9, loc=2)"])
def test_a_uniform_may_land_on_a_finite_end(law, uniform, dtype):
    assert subject_of(inverted(law, dtype, uniform), law).verdict == "pass"


def test_a_clamped_float32_uniform_may_land_short_of_a_finite_end():
    law = "gamma(100)"
    assert subject_of(inverted(law, "f4", 2.0**-126), law).verdict == "pass"
    assert subject_of(inverted(law, "f8", 1e-50), law).finding("outlier").verdict == "fail"


@pytest.mark.parametrize(("law", "shown"), [("logistic()", "-87.3"), ("norm()", "-12.9")])
def test_a_uniform_clamped_at_an_infinite_end_fails_with_its_cause(law, shown):
    summary = subject_of(inverted(law, "f4", 2.0**-126), law).summary
    assert summary.startswith(f"outlier: the least draw is {shown}")
    assert "a uniform of exactly 0" in summary
    assert "some runs will miss it" in summary


def test_a_count_of_zero_far_from_the_mean_needs_a_coarse_source():
    def counts(mean):
        return with_value(np.random.default_rng(1).poisson(mean, 2**14), 7, 0)

    assert subject_of(counts(50), "poisson(50)").verdict == "pass"
    assert "--bits 24 allows it" in subject_of(counts(1000), "poisson(1000)").summary
    assert subject_of(counts(1000), "poisson(1000)", bits=24).verdict == "pass"


@pytest.mark.parametrize("centred", [0, 0.5])
@pytest.mark.parametrize(
    ("law", "dtype", "bits"),
    [
        ("uniform()", "f4", 24),
        ("uniform(-1, 2)", "f4", 24),
        ("uniform()", "f2", 11),
        ("uniform(1, 3)", "f8", 44),
        ("expon()", "f4", 24),
        ("norm()", "f4", 24),
        ("norm(5, 2)", "f8", 40),
        ("randint(0, 10**15)", "i8", 42),
    ],
)
def test_a_source_one_bit_short_of_the_demand_fails(law, dtype, bits, centred):
    quantiles = resolve_law(law, Path()).ppf

    def having(has):
        return lambda rng, size: quantiles(
            (rng.integers(1, 2**has - 1, size) + centred) / 2**has
        ).astype(dtype)

    short = subject_of(having(bits - 1), law, bits=bits).finding("resolution")
    assert (short.verdict, short.observed, short.expected) == ("fail", bits - 1, bits)
    for has in (bits, bits + 1, 52):
        assert subject_of(having(has), law, bits=bits).finding("resolution").verdict == "pass"


def test_a_demand_that_the_draws_cannot_confirm_is_said_to_be_open():
    subject = subject_of(lambda rng, size: rng.normal(size=size).astype("f4"), "norm()", bits=40)
    assert (subject.verdict, subject.finding("resolution").expected) == ("pass", None)
    assert "These draws cannot show whether they have all of the 40 bits demanded." in subject.notes


def test_the_kurtosis_that_is_observed_is_the_one_that_is_told():
    draws = np.random.default_rng(1).standard_t(20, 2**16) * 0.9**0.5
    found = finding("moments", draws, "norm()")
    assert f"than the law's (kurtosis {found.observed:+.2g}): " in found.detail
    assert found.observed == pytest.approx(stats.kurtosis(draws.clip(-4, 4)), rel=0.25)


def test_the_battery_tells_where_the_fit_failed():
    draws = np.random.default_rng(1).normal(size=2**15)
    grid = build_grid(as_law(stats.norm()), dtype_precision(draws), None)
    evidence = Evidence.of(grid, draws[draws < 2.5])
    first, stop = CHECKS["tails"](evidence).cells
    assert abs(grid.bounds[first] - 2.5) < 0.25
    assert grid.bounds[stop] == np.inf
    assert CHECKS["outlier"](evidence).p_value > 1e-8


@pytest.mark.parametrize("n", [50, 1000, 100_000])
def test_ks_is_scipys_on_small_samples(n):
    draws = np.random.default_rng(n).gamma(2.5, size=n)
    ours, theirs = finding("ks", draws, "gamma(2.5)"), stats.kstest(draws, stats.gamma(2.5).cdf)
    assert ours.observed == pytest.approx(theirs.statistic, abs=1e-12)
    assert ours.p_value == pytest.approx(theirs.pvalue, rel=1e-4)


def test_ks_on_a_coin_is_the_binomial_test():
    draws = np.random.default_rng(1).permutation(np.arange(1000) < 600)
    expected = stats.binomtest(600, 1000).pvalue
    assert finding("ks", draws, "bernoulli(0.5)").p_value == pytest.approx(expected, rel=1e-6)


def test_the_correlation_is_spearmans():
    draws = echoing(np.random.default_rng(1), 3, 0.2)
    expected = stats.spearmanr(draws[:-3], draws[3:]).statistic
    found = finding("serial-correlation", draws, "norm()")
    assert found.observed == pytest.approx(expected, abs=1e-3)
    assert "lag 3" in found.detail


def test_a_wrong_margin_is_not_reported_as_dependence():
    (subject,) = check(np.random.default_rng(1).poisson(5, N), "poisson(4)").subjects
    failed = {finding.name for finding in subject.checks if finding.verdict == "fail"}
    assert failed
    assert not failed & {check.name for check in BATTERY if check.serial}


def test_a_cut_tail_is_told_in_the_users_units():
    draws = normal(np.random.default_rng(1), 2**22)
    summary = check(draws[draws < 4], "norm()").summary
    assert "no draws above 4, where 133 were expected" in summary


@pytest.mark.parametrize(
    ("has", "demanded", "verdict"),
    [(30, None, "pass"), (28, None, "fail"), (32, 36, "fail"), (24, 24, "pass")],
)
def test_resolution_reports_the_bits_and_holds_them_to_the_demand(has, demanded, verdict):
    def coarse(rng, size):
        return -np.log1p(-rng.integers(2**has, size=size) / 2**has)

    found = (
        check(coarse, "expon()", bits=demanded, seed=1, draws=2**21)
        .subjects[0]
        .finding("resolution")
    )
    assert found.verdict == verdict
    assert float(found.detail.split("about ")[1].split()[0]) == pytest.approx(has, abs=0.3)


def test_a_uniform_source_can_be_held_to_all_53_bits():
    draws = np.random.default_rng(1).random(1000)
    assert check(draws, "uniform()", bits=53).verdict == "pass"
    assert (
        "48 effective bits" in check(np.floor(draws * 2**48) / 2**48, "uniform()", bits=53).summary
    )


def xorshift32(n):
    state, words = 2463534242, []
    for _ in range(n):
        state ^= state << 13 & 0xFFFFFFFF
        state ^= state >> 17
        state ^= state << 5 & 0xFFFFFFFF
        words.append(state)
    return np.array(words) / 2**32


def in_three_forms(uniforms):
    yield uniforms, "uniform()"
    yield (uniforms * 2**32).astype(np.uint32), "randint(0, 2**32)"
    yield (np.floor(uniforms * 2**24) / 2**24).astype(np.float32), "uniform()"


@pytest.mark.parametrize("name", ["randu", "minstd", "mixed_314159269", "java", "xorshift32"])
def test_weak_generators_fail_from_the_stream_alone(name):
    uniforms = xorshift32(2**22) if name == "xorshift32" else LCG.named(name).random(2**22)
    for draws, law in in_three_forms(uniforms):
        grid = build_grid(as_law(resolve_law(law, Path())), dtype_precision(draws), None)
        evidence = Evidence.of(grid, draws)
        assert birthday_spacings(evidence).p_value < 1e-20


@pytest.mark.parametrize("bits", [np.random.PCG64, np.random.MT19937, np.random.Philox])
def test_good_generators_pass_in_every_form(bits):
    for draws, law in in_three_forms(np.random.Generator(bits(1)).random(2**20)):
        (subject,) = check(draws, law).subjects
        assert subject.verdict == subject.finding("birthday-spacings").verdict == "pass"
