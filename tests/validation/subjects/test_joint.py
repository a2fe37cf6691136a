import joint_twins as twins
import numpy as np
import pytest
from joint_twins import TWINS, shuffles
from scipy import stats

from drawcheck.generators import TriangleLaw
from drawcheck.validation import DrawcheckError, Result, check
from drawcheck.validation.core.options import Options
from drawcheck.validation.running.context import Context, SubjectInterrupted
from drawcheck.validation.subjects.kinds import case_of

QUICK = ("t", "sparse dirichlet", "multinomial", "wishart", "rotations", "weighted", "subset")
FLOATS = ("singular normal", "sparse dirichlet", "inverse wishart", "von Mises–Fisher", "rotations")
PAIR = stats.norm([0, 0])


def subject(sampler, law, draws=2**12, **options):
    return check(sampler, law, draws=draws, seed=1, **options).subjects[0]


def sound(name, draws):
    return np.asarray(TWINS[name][1](np.random.default_rng(1), draws))


@pytest.mark.parametrize(
    ("name", "draws"),
    [
        *((name, 2**13) for name in QUICK),
        *(pytest.param(name, 2**14, marks=pytest.mark.slow) for name in TWINS if name not in QUICK),
    ],
)
def test_twins_get_the_right_verdicts(name, draws):
    law, sampler, defective = TWINS[name]
    right = subject(sampler, law, draws)
    assert (right.verdict, right.kind, right.draws) == ("pass", "vector", draws)
    for fault, wrong in defective.items():
        found = subject(wrong, law, draws)
        assert found.verdict == "fail", fault
        if found.checks[0].name not in ("support", "repeated-draws"):
            assert found.figures[0].shows[0] == found.checks[0].name


@pytest.mark.parametrize("name", FLOATS)
def test_rounding_is_no_fault(name):
    draws, law = sound(name, 2**13), TWINS[name][0]
    for rounded in (draws.astype(np.float32).astype(float), draws.round(3)):
        assert subject(rounded, law, None).verdict == "pass"


def test_rounded_draws_of_a_law_with_a_transform_are_still_judged():
    u = np.random.default_rng(1).random((20_000, 2))
    points = np.column_stack([u.sum(axis=1) - 1, np.abs(u[:, 0] - u[:, 1])])
    assert subject(points.round(2), TriangleLaw(), None).verdict == "pass"
    assert subject((points * [1, 0.9]).round(2), TriangleLaw(), None).verdict == "fail"


def test_a_failure_speaks_of_items_and_elements():
    def stuck(rng, size):
        items = shuffles(10)(rng, size)
        again = rng.random(size) < 0.12
        items[again, 0], items[again, 1:] = 0, shuffles(9)(rng, again.sum()) + 1
        return items

    found = subject(stuck, "permutation(10)", 2**14)
    assert found.summary.startswith(
        ("places: item 0 stays first 2.1 ", "places: item 0 stays first 2 ")
    )
    assert [s.x for s in found.figures[0].series if s.role == "fault"] == [(0,)]
    means = np.full(700, 4.0)
    wrong = subject(
        lambda rng, size: rng.poisson(means + 2 * (np.arange(700) == 617), (size, 700)),
        stats.poisson(means),
        512,
    )
    assert wrong.summary.startswith("margins: element [617]")
    assert len(wrong.checks) == 6


@pytest.mark.parametrize(
    ("name", "spoil", "words"),
    [
        ("dirichlet", lambda x: x * 1.001, "not of sum 1"),
        ("dirichlet", lambda x: x * np.nan, "not finite"),
        ("multinomial", lambda x: x + 0.5, "not made of whole numbers"),
        ("hypergeometric", lambda x: [22, 3, 0, 0], "outside the range"),
        ("table", lambda x: x[::-1], "wrong in the sum of a row"),
        ("wishart", lambda x: np.triu(x), "not symmetric"),
        ("wishart", lambda x: [[1, 2], [2, 1]], "not positive definite"),
        ("sphere", lambda x: x * 1.001, "not of length 1"),
        ("orthogonal", lambda x: x + 1e-3, "not orthogonal"),
        ("subset", lambda x: [1, 2, 3, 3], "not made of distinct items"),
        ("subset", lambda x: [1, 2, 3, 30], "outside the items 0 to 29"),
        ("poisson batch", lambda x: -x, "below 0, where the support starts"),
    ],
)
def test_one_impossible_draw_is_found(name, spoil, words):
    draws = sound(name, 100).astype(float)
    draws[70] = spoil(draws[70])
    found = subject(draws, TWINS[name][0], None, fit_only=True)
    assert found.summary.startswith(f"support: 1 draw of 100 is {words}")
    assert "first at draw 71" in found.summary


def test_items_may_count_from_one():
    found = subject(lambda rng, size: shuffles(5)(rng, size) + 1, "permutation(5)")
    assert (found.verdict, found.notes) == (
        "pass",
        ("No early draw has a 0, so the items were taken to be 1 to 5.",),
    )

    def never_the_last(rng, size):
        return np.argsort(rng.exponential(size=(size, 3)) / [9, 3, 1])[:, :2] + 1

    assert subject(never_the_last, "permutation(4, 2, weights=[9, 3, 1, 0])").verdict == "pass"


def _memory(rng, size):
    z = rng.standard_normal((size + 1, 2))
    return np.column_stack([z[1:, 0], (z[1:, 1] + z[:-1, 1]) / np.sqrt(2)])


def _sliding(rng, size):
    z = rng.standard_normal(size + 1)
    return np.column_stack([z[:-1], z[1:]])


def _mirrored(rng, size):
    z = rng.standard_normal((size // 2, 2))
    return np.vstack([z, -z])


def _stutter(rng, size):
    z = rng.standard_normal((size, 2))
    again = np.flatnonzero(rng.random(size - 1) < 0.04)
    z[again + 1] = z[again]
    return z


@pytest.mark.parametrize(
    ("sampler", "name"),
    [
        (_memory, "successive-draws"),
        (_sliding, "repeated-draws"),
        (_mirrored, "successive-draws"),
        (_stutter, "repeated-draws"),
        (lambda size: np.random.default_rng(7).standard_normal((size, 2)), "repeated-draws"),
    ],
)
def test_dependence_between_rows(sampler, name):
    assert subject(sampler, PAIR, 2**13).checks[0].name == name


def test_shuffles_from_few_seeds_recur():
    def seeded(rng):
        return np.random.default_rng(rng.integers(2**18)).permutation(52)

    assert subject(seeded, "permutation(52)").checks[0].name == "repeated-draws"


def test_sorted_rows_pass_on_their_fit_alone():
    draws = sound("t", 2**12)
    draws, law = draws[np.argsort(draws[:, 0])], TWINS["t"][0]
    verdicts = [subject(draws, law, fit_only=only).verdict for only in (None, True)]
    assert verdicts == ["fail", "pass"]


def test_a_tolerance_excuses_what_it_covers():
    def shifted(rng, size):
        return rng.normal(0.1, 1, (size, 5))

    verdicts = [
        subject(shifted, "norm(zeros(5))", 2**15, tolerance=d).verdict for d in (0.01, 0.045)
    ]
    assert verdicts == ["fail", "pass"]


def test_what_a_pass_rules_out_is_caught():
    def moved(share):
        def sampler(rng, size):
            u = rng.random((size, 30))
            # This share of one element moves from just below 0.3 to just above it.
            u[:, 11] += np.where((u[:, 11] < 0.3) & (u[:, 11] > 0.3 - share), share, 0)
            return u

        return sampler

    error = subject(moved(0), "uniform(zeros(30))").rules_out.cdf_error
    assert error < 0.15
    assert subject(moved(error), "uniform(zeros(30))").verdict == "fail"
    asked = subject(moved(0), "uniform(zeros(30))", None, cdf_error=0.08)
    assert (asked.verdict, asked.rules_out.cdf_error <= 0.08) == ("pass", True)


def test_a_batch_may_be_a_list_of_any_laws():
    def mixed(rng, size):
        return np.column_stack([rng.exponential(size=size), rng.choice([0.5, 2], size)])

    laws = "[expon(), table([{}], values=[0.5, 2])]"
    assert subject(mixed, laws.format("0.5, 0.5")).verdict == "pass"
    assert subject(mixed, laws.format("0.6, 0.4")).summary.startswith("margins: element [1]")


def test_a_wide_batch_gets_the_mends_of_the_scalar_law():
    law = stats.vonmises(np.linspace(1, 3, 17), loc=2)
    assert subject(law, None, 512).verdict == "pass"


def test_rows_of_a_file_are_draws(tmp_path):
    path = tmp_path / "rotations.csv"
    np.savetxt(path, sound("rotations", 2000).reshape(-1, 16), "%.4f", ",")
    verdicts = [subject(path, f"{law}ortho_group(4)", None).verdict for law in ("special_", "")]
    assert verdicts == ["pass", "fail"]


def test_wide_draws_get_fewer_rows_by_default():
    def rows(draws):
        options = Options(law="permutation(64)", draws=draws)
        return case_of("check", shuffles(64), options, draws=2**14).run(Context(1, 1e-6)).draws

    assert (rows(None), rows(2000)) == (512, 2000)


def test_too_few_rows_give_no_verdict():
    assert subject(shuffles(9), "permutation(9)", 20).verdict == "inconclusive"
    assert subject(np.empty((0, 9)), "permutation(9)", None).summary == "There are no draws."


def test_an_interrupt_keeps_what_was_drawn():
    calls = iter(range(9))

    def sampler(rng, size):
        if next(calls):
            raise KeyboardInterrupt
        return rng.standard_normal((size, 2))

    with pytest.raises(SubjectInterrupted) as stop:
        case_of("check", sampler, Options(law=PAIR, draws=4000)).run(Context(1, 1e-6))
    assert stop.value.subject.summary.startswith("Interrupted after 2,000 draws")


@pytest.mark.slow
def test_shards_merge_alike_in_any_number_of_processes():
    law, draws = "permutation(200)", 2**15 + 100
    one, two = (check(shuffles(200), law, draws=draws, seed=1, jobs=jobs) for jobs in (1, 2))
    assert (one.verdict, one.subjects[0].draws) == ("pass", draws)
    assert one.subjects[0].checks == two.subjects[0].checks
    assert Result.from_json(one.to_json()) == one
    early = subject(twins.by_keys(200, 256), law, 10**9)
    assert (early.verdict, early.draws) == ("fail", 2**14)


@pytest.mark.slow
def test_false_alarms_stay_within_alpha():
    runs = [twins.p_values(run, (60, 300, 1500), 0) for run in range(3 * len(TWINS))]
    alarms = sum(min(found.values()) <= 0.2 for found in runs)
    assert stats.binom.sf(alarms - 1, len(runs), 0.2) > 1e-3
    assert alarms


@pytest.mark.parametrize(
    ("law", "message"),
    [
        ("dirichlett([1, 2])", "Did you mean dirichlet"),
        ("random_correlation([0.5, 1.5])", "no exact law is known"),
        (stats.dirichlet, "needs its parameters"),
        ("dirichlet()", r"the form is dirichlet\(alpha\)"),
        ("multinomial(5, [0.5, 0.6])", "sum to 1"),
        ("multinomial([5, 6], [0.5, 0.5])", "n must be one whole number"),
        ("multivariate_normal([0, 0], [[1, 0.5], [0, 1]])", "symmetric"),
        ("permutation(3, 4)", "k must be at most 3"),
        ("permutation(3, weights=[1, 1, 0])", "at least k of them positive"),
        ("subset(3, 3)", "only one subset"),
        ("norm([0, 1], [1, -1])", r"element \[1\]"),
        ("norm([0, 1], [1, 1, 1])", "shapes that do not match"),
        ("wishart(5, eye(10**6))", "values at most"),
        ("permutation(4)", r"need shape \(n, 4\)"),
    ],
)
def test_refusals(law, message):
    with pytest.raises(DrawcheckError, match=message):
        check(np.zeros((60, 3)), law)


def test_a_badly_conditioned_step_breaks_no_constraint():
    def gram_schmidt(rng, size):
        a = rng.standard_normal((size, 2, 2))
        a[0] = [[0.3, 0.7], [0.3, 0.700001]]
        first = twins.unit(a[:, 0])
        second = twins.unit(a[:, 1] - first * (first * a[:, 1]).sum(axis=1, keepdims=True))
        return np.stack([first, second], axis=1)

    assert subject(gram_schmidt, "ortho_group(2)").verdict == "pass"
