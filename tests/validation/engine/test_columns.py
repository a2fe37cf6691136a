"""Each column has its own precision and kind of value, and may not repeat another."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from drawcheck.validation import DrawcheckError, check, compare, hunt
from drawcheck.validation.laws.precision import BFLOAT16


def rng(seed=1):
    return np.random.default_rng(seed)


def bfloat16(x):
    """Rounded to the nearest value with 8 bits of mantissa."""
    words = x.astype(np.float32).view(np.uint32)
    return ((words + 0x8000) & 0xFFFF0000).view(BFLOAT16)


@pytest.mark.parametrize(
    "forms",
    [
        ["%.2f", "%.5f"],
        ["%.3g", "%.5f", "%r"],
        ["%.1f", "%.9g"],
        ["%.1f", "%.4f", "%.6e"] * 20,
    ],
    ids=lambda forms: f"{','.join(forms[:3])} of {len(forms)}",
)
def test_each_column_of_a_file_has_its_own_rounding(forms, tmp_path):
    scales = 3 + np.arange(len(forms)) / 10
    x, law = rng().normal(0, scales, (8000, len(forms))), stats.norm(0, scales)

    def written(name, draws):
        lines = (",".join(forms) % tuple(row) for row in draws.tolist())
        (tmp_path / name).write_text("\n".join(lines))
        return tmp_path / name

    assert check(written("right.csv", x), law).verdict == "pass"
    assert compare([written("right.csv", x), rng(2).normal(0, scales, x.shape)]).verdict == "pass"
    # An atom is too fine for the coarsest column to show.
    x[:: 80 if forms[1] != "%.9g" else 200, 1] = 0.1234
    assert "element [1]" in check(written("wrong.csv", x), law, fit_only=True).summary


def test_a_column_of_few_values_keeps_the_rounding_of_its_table():
    alpha = [1e-3, 1e-6, 2, 3]
    assert check(rng().dirichlet(alpha, 5000).round(3), stats.dirichlet(alpha)).verdict != "fail"


@pytest.mark.parametrize("width", [2, 70])
def test_a_float32_column_may_stand_beside_float64_ones(width):
    shapes = np.linspace(0.05, 3, width)

    def sampler(rng, size):
        x = rng.beta(shapes, shapes, (size, width))
        x[:, 0] = x[:, 0].astype("f4")
        return x

    assert check(sampler, stats.beta(shapes, shapes), draws=2**14, seed=1).verdict == "pass"


@pytest.mark.parametrize("shape", [(), (1,), (3,), (70,)])
def test_float64_draws_that_are_all_float32_fail_in_a_batch_as_they_do_alone(shape):
    singles, law = rng().random((2**15, *shape), "f4"), stats.uniform(np.zeros(shape))
    assert check(singles, law).verdict == "pass"
    (widened,) = check(singles.astype(float), law).subjects
    assert (widened.verdict, "float32's digits" in widened.likely_cause) == ("fail", True)


@pytest.mark.parametrize("width", [3, 70])
def test_draws_that_underflow_are_only_counted_at_any_width(width):
    shapes = np.geomspace(1e-4, 10, width)
    result = check(lambda g, n: g.gamma(shapes, size=(n, width)), stats.gamma(shapes), draws=2**13)
    claim = result.subjects[0].rules_out
    assert (result.verdict, "only counted" in claim.statement) == ("pass", True)
    assert claim.cdf_error < 0.1


def test_the_order_of_the_targets_changes_nothing():
    x, y = rng().normal(size=(2, 2**15))
    for one, other in [(bfloat16(x), y), (bfloat16(x), bfloat16(y)), (x.round(2), y.astype("f2"))]:
        ab, ba = (compare(pair).subjects[0] for pair in ([one, other], [other, one]))
        assert (ab.verdict, ba.verdict, ab.rules_out) == ("pass", "pass", ba.rules_out)
        p_values = [{f.name: f.p_value or 0 for f in subject.checks} for subject in (ab, ba)]
        assert p_values[0] == pytest.approx(p_values[1], rel=1e-6)


def test_what_cancellation_leaves_is_no_difference_but_small_units_are():
    def bridge(centred):
        def sampler(rng, size):
            z = rng.normal(size=(size, 5))
            if centred:
                return 0.1 * (z - z.mean(1, keepdims=True)).cumsum(1)
            return 0.1 * (z.cumsum(1) - np.arange(1, 6) / 5 * z.cumsum(1)[:, -1:])

        return sampler

    def tiny(scale):
        return lambda rng, size: rng.normal(size=(size, 3)) * [1, 1, scale * 1e-20]

    assert compare([bridge(False), bridge(True)], draws=2**13, seed=1).verdict == "pass"
    assert compare([tiny(1), tiny(1.3)], draws=2**13, seed=1).verdict == "fail"


@pytest.mark.parametrize("width", [0, 2, 60])
def test_integers_above_2_to_the_53_keep_their_low_bits(width):
    sizes = 2**60 + 2**50 * np.arange(width) if width else 2**60

    def exact(rng, size):
        return rng.integers(0, sizes, (size, width) if width else size)

    def through_floats(rng, size):
        x = exact(rng, size)
        x.reshape(size, -1)[:, width // 3] = x.reshape(size, -1)[:, width // 3].astype(float)
        return x

    law = stats.randint(0, sizes)
    assert [check(f, law, draws=2**12).verdict for f in (exact, through_floats)] == ["pass", "fail"]
    result = compare([exact, exact, through_floats], draws=2**12, seed=1)
    assert [subject.verdict for subject in result.subjects] == ["pass", "fail"]


def test_a_huge_binomial_has_odd_values():
    def sampler(fill):
        def draw(rng, size):
            return 2**61 + np.rint(rng.normal(0, 2.0**30, size) / fill).astype(np.int64) * fill

        return draw

    verdicts = [check(sampler(k), "binom(2**62, 0.5)", draws=2**13).verdict for k in (1, 512)]
    assert verdicts == ["pass", "fail"]


@pytest.mark.parametrize("labels", [(0, 1), ("no", "yes"), (False, True)])
def test_labels_stay_labels_in_a_batch(labels):
    def coins(p):
        return lambda rng, size: np.array(labels)[(rng.random((size, 2)) < [p, 0.3]) * 1]

    law = [dict(zip(labels, weights, strict=True)) for weights in ((1, 9), (7, 3))]
    assert check(coins(0.9), law, draws=2000).verdict == "pass"
    assert check(coins(0.1), law, draws=2000).summary.startswith("margins: element [0]")


def test_a_batch_may_mix_labels_and_numbers():
    def drop(kinds):
        return lambda rng: (str(rng.choice(kinds)), rng.normal())

    law = [{"sword": 1, "shield": 1}, stats.norm()]
    assert check(drop(["sword", "shield"]), law, draws=500).verdict == "pass"
    assert "element [0] is 'bow'" in check(drop(["sword", "bow"]), law, draws=500).summary
    with pytest.raises(DrawcheckError, match="2 elements, with a number"):
        check(lambda rng: ("sword", "sharp"), law, draws=500)


@pytest.mark.slow
@pytest.mark.parametrize(("bias", "verdict"), [(1, "pass"), (0.8, "fail")])
def test_labels_stay_labels_in_a_hunt(bias, verdict):
    def sampler(rng, size, p):
        return np.where(rng.random(size) < bias * p, "a", "b")

    options = {"vary": {"p": (0, 1)}, "draws": 2**12, "only": ["parameters", "changes"]}
    result = hunt(sampler, lambda p: {"a": p, "b": 1 - p}, **options)
    assert result.verdict == verdict


LAWS = {
    "uniform": stats.uniform(0, 1),
    "poisson": stats.poisson(3),
    "rare events": stats.bernoulli(0.1),
}


@settings(max_examples=12)
@given(st.sampled_from(list(LAWS)), st.sampled_from([2, 5, 70]), st.integers(0, 1500), st.data())
def test_a_column_that_repeats_another_is_named_with_its_lag(name, width, lag, data):
    law = LAWS[name]
    original, copy = sorted(data.draw(st.permutations(range(width)))[:2])[
        :: 1 if lag % 2 == 0 else -1
    ]
    x = law.rvs((4000, width), random_state=lag)
    x[lag:, copy] = x[: len(x) - lag, original]
    result = check(x, law.dist(*(np.full(width, each) for each in law.args)))
    later = f", {lag:,} row{'s' * (lag > 1)} later" if lag else ""
    assert result.summary.endswith(f"element [{copy}] repeats element [{original}]{later}.")


@pytest.mark.slow
def test_a_copy_is_found_across_shards_and_among_thousands_of_columns():
    x = rng().random((9000, 1000))
    x[5000:, 900] = x[:4000, 3]
    assert "[900] repeats element [3], 5,000 rows" in check(x, "uniform(zeros(1000))").summary

    def masks(rng, size):
        return np.repeat(rng.random((size, 1, 1500)) < 0.1, 2, 1)

    law = stats.bernoulli(np.full((2, 1500), 0.1))
    assert "[1, 0] repeats element [0, 0]" in check(masks, law, draws=1024).summary


def test_columns_that_the_law_makes_equal_are_no_copies():
    def twins(rng, size):
        return np.repeat(rng.normal(size=(size, 1)), 2, 1)

    assert check(twins, "multivariate_normal([0, 0], ones([2, 2]))", draws=2000).verdict == "pass"


def favouring(item, extra, weights, k):
    def sampler(rng, size):
        rates = weights + extra * (np.arange(weights.size) == item)
        return np.argsort(rng.exponential(size=(size, weights.size)) / rates)[:, :k]

    return sampler


@pytest.mark.parametrize(
    ("law", "weights", "k"),
    [
        ("subset(600, 20)", np.ones(600), 20),
        ("permutation(600, 20)", np.ones(600), 20),
        ("permutation(600, 20, weights=linspace(1, 2, 600))", np.linspace(1, 2, 600), 20),
        ("permutation(60, 50, weights=geomspace(1, 1e3, 60))", np.geomspace(1, 1e3, 60), 50),
    ],
)
def test_every_item_is_counted(law, weights, k):
    item = weights.size // 3 + 1
    assert check(favouring(item, 0, weights, k), law, draws=6000).verdict == "pass"
    summary = check(favouring(item, weights[item], weights, k), law, draws=6000).summary
    assert f"item {item} " in summary


def test_a_favoured_item_shows_among_a_billion():
    def sampler(rng, size):
        items = rng.integers(0, 10**9, (size, 10))
        items[rng.random(size) < 0.005, 0] = 123_456_789
        return items

    assert "123456789" in check(sampler, "subset(10**9, 10)", draws=4000, seed=1).summary


def failing(*arguments, **options):
    return (check if len(arguments) == 2 else compare)(
        *arguments, seed=1, **options
    ).verdict == "fail"


@pytest.mark.parametrize(("sentinel", "dtype"), [(-1e9, "f4"), (-1e30, "f8"), (9999, "f2")])
def test_a_sentinel_hides_no_difference_among_the_other_values(sentinel, dtype):
    rng = np.random.default_rng(1)
    a, b, c = (
        rng.choice([sentinel, 0, 1], 4000, p=[0.1, 0.9 - p, p]).astype(dtype)
        for p in (0.1, 0.1, 0.3)
    )
    assert (compare([a, b]).verdict, failing([a, c])) == ("pass", True)


def test_a_column_in_small_units_is_compared_and_one_that_cancels_is_named():
    rng = np.random.default_rng(1)
    x, y = rng.normal(size=(2, 4000))
    assert failing(
        [np.c_[x, 1.6e-19 * rng.poisson(1, 4000)], np.c_[y, 1.6e-19 * rng.poisson(2, 4000)]]
    )
    (*_, same) = compare([np.c_[x, (x + 0.1) - 0.1 - x], np.c_[y, 0 * y]]).subjects
    assert (same.verdict, "put down to rounding" in same.rules_out.statement) == ("pass", True)


@pytest.mark.filterwarnings("ignore:overflow")
def test_overflow_and_piles_at_an_end_are_sound_by_every_path():
    rng, shapes = np.random.default_rng(1), np.linspace(2, 4, 49)
    x = rng.lognormal(0, shapes, (8192, 49))
    assert check(x.astype("f2"), stats.lognorm(shapes)).verdict == "pass"
    assert compare([x[:, -1].astype("f2"), rng.lognormal(0, 4, 10**5)]).verdict == "pass"
    assert compare(list(rng.beta(0.01, 0.01, (2, 8192)))).verdict == "pass"


@pytest.mark.parametrize(("rows", "width"), [(2**16, 2), (2**18, 40)])
def test_sorting_the_longer_of_two_samples_changes_no_verdict(rows, width):
    rng = np.random.default_rng(1)
    a, b = rng.normal(size=(rows, width)), rng.normal(size=(rows // 2, width))
    assert compare([a[np.argsort(a[:, 0])], b], alpha=1e-3).verdict == "pass"


def test_a_far_draw_and_lost_bits_show_past_the_thinning():
    rng, scales = np.random.default_rng(1), np.linspace(1, 2, 60)

    def with_column(x, column):
        x[:, 17] = column(x[:, 17])
        return x

    x = rng.normal(0, scales, (2000, 60))
    x[5, 17] = 9.5 * scales[17]
    assert failing(x, stats.norm(0, scales))
    coarse = with_column(rng.random((2000, 60)), lambda u: np.floor(u * 2**27) / 2**27)
    assert failing(coarse, "uniform(zeros(60))")
    for column in (lambda k: k | 2, lambda k: k // 3 * 3):
        words = with_column(rng.integers(0, 2**40, (2000, 60)), column)
        assert failing(words, stats.randint(np.zeros(60, int), 2**40))


@pytest.mark.parametrize(("rows", "width", "p"), [(2**19, 2, 0.0005), (8192, 400, 0.01)])
def test_a_later_copy_of_a_sparse_column_is_named(rows, width, p):
    x = np.random.default_rng(1).random((rows, width)) < p
    assert check(x, stats.bernoulli([p] * width)).verdict == "pass"
    x[7:, 1] = x[:-7, 0]
    assert "[1] repeats element [0], 7 rows later" in check(x, stats.bernoulli([p] * width)).summary


def test_whole_numbers_that_come_as_floats_are_compared_by_their_last_byte():
    a, b = np.random.default_rng(1).integers(0, 10**6, (2, 4000))
    assert (compare([a, 1.0 * b]).verdict, failing([a, 2.0 * (b // 2)])) == ("pass", True)


def test_shares_in_tenths_are_not_read_as_one_significant_digit():
    shares = np.random.default_rng(1).dirichlet([1, 2, 3], 20_000).round(1)
    (subject,) = check(shares, "dirichlet([1, 2, 3])").subjects
    assert (subject.verdict != "fail", "1 decimal" in " ".join(subject.notes)) == (True, True)
