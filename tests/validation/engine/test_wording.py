"""A failure opens with what is wrong with the draws, in their own terms."""

import functools
import re

import numpy as np
import pytest
from scipy import stats

from drawcheck.validation import Density, check

N = 2**18


def normal(seed=1):
    return np.random.default_rng(seed).standard_normal(N)


def summary(draws, law="norm()"):
    return check(draws, law, seed=1).summary


def test_draws_that_are_clamped_are_counted_and_named():
    count = np.count_nonzero(np.abs(normal()) >= 3)
    detail = check(normal().clip(-3, 3), "norm()").subjects[0].finding("resolution").detail
    assert detail.startswith(f"{count:,} draws are exactly -3 or 3")


def test_a_stutter_is_not_put_down_to_too_few_bits():
    draws = normal()
    draws[1::500] = draws[::500]
    assert f"{draws[1::500].size:,} draws equal the one before" in summary(draws)


def test_too_few_bits_are_not_put_down_to_anything_else():
    draws = -np.log1p(-np.random.default_rng(1).integers(2**24, size=N) / 2**24)
    assert re.match(r"resolution: [\d,]+ repeated values", summary(draws, "expon()"))


@pytest.mark.parametrize(
    ("lag", "weight", "words"),
    [(1, 0.05, "the one before it is too"), (100, -0.05, "the one 100 before it is low")],
)
def test_a_correlation_is_told_with_its_lag_and_sign(lag, weight, words):
    draws = (normal()[lag:] + weight * normal()[:-lag]) / np.hypot(1, weight)
    assert f"a draw tends to be high when {words}" in summary(draws)


def test_a_check_that_passes_claims_no_tendency():
    assert not any("tends" in each.detail for each in check(normal(), "norm()").subjects[0].checks)


def test_the_shift_of_a_discrete_law_is_sized_by_its_own_spread():
    draws = np.random.default_rng(1).poisson(4.1, 2**20)
    detail = check(draws, "poisson(4)").subjects[0].finding("moments").detail
    shift = float(re.search(r"high by about ([\d.]+),", detail)[1])
    assert shift == pytest.approx(draws.mean() - 4, rel=0.1)


def test_a_last_value_that_is_missing_is_named():
    draws = np.random.default_rng(1).integers(1, 6, N)
    assert "0.0% of the draws are equal to 6, where the law has 16.7%" in summary(
        draws, "randint(1, 7)"
    )


def test_parameters_that_the_user_never_wrote_are_not_blamed():
    unsigned = np.linalg.qr(np.random.default_rng(1).standard_normal((2**13, 3, 3)))[0]
    subject = check(unsigned, "ortho_group(3)").subjects[0]
    assert subject.verdict == "fail"
    assert "left out" not in (subject.likely_cause or "")


def cause(draws, law="norm()"):
    (subject,) = check(draws, law, seed=1).subjects
    assert subject.verdict == "fail"
    return subject.likely_cause


def test_a_wrong_scale_is_named_only_if_the_tails_fit_it_too():
    rng = np.random.default_rng(1)
    assert cause(rng.normal(0, 1.05, 2**16)).startswith("a wrong scale")
    assert cause(rng.standard_t(15, 2**16)) is None


def test_a_stuck_die_is_not_called_off_by_one():
    assert "every draw is 5;" in summary(np.full(2**14, 5), "randint(1, 7)")
    assert cause(np.full(2**14, 5), "randint(1, 7)") is None
    assert "6 is never drawn" in cause(np.random.default_rng(1).integers(1, 6, N), "randint(1, 7)")


def test_calls_that_are_sorted_are_not_called_a_markov_chain():
    text = summary(np.sort(normal().reshape(8, -1)).ravel())
    assert "nearly always rise" in text
    assert "Markov" not in text


def test_labels_that_are_sorted_in_each_call_are_not_called_a_replay():
    draws = np.sort(np.random.default_rng(1).choice(list("abc"), (8, 2**15))).ravel()
    text = summary(draws, dict.fromkeys("abc", 1 / 3))
    assert "a draw equals the one before it 100% of the time, where chance gives 33%" in text


def test_draws_that_come_twice_are_told_as_that():
    assert "equals the one before it 50% of the time" in summary(np.repeat(normal()[: N // 2], 2))


@pytest.mark.parametrize(
    ("shift", "scale", "what", "before", "after"),
    [(0.1, 1, "mean", 0, 0.1), (0, 1.1, "standard deviation", 1, 1.1)],
)
def test_a_change_of_law_is_placed_and_not_blamed_on_a_parameter(shift, scale, what, before, after):
    draws = normal()
    draws[100_000:] = draws[100_000:] * scale + shift
    told = re.fullmatch(
        rf"the {what} is (\S+) up to about draw 100,000, and (\S+) after that", cause(draws)
    )
    assert [float(told[1]), float(told[2])] == pytest.approx([before, after], abs=0.015)


def test_draws_far_from_their_law_are_located():
    text = summary(np.random.default_rng(1).exponential(4, N), "expon(scale=0.25)")
    told = re.match(r"ks: the middle half .* (\S+) to (\S+), and should from (\S+) to (\S+);", text)
    quartiles = [stats.expon.ppf(q, scale=scale) for scale in (4, 0.25) for q in (0.25, 0.75)]
    assert list(map(float, told.groups())) == pytest.approx(quartiles, rel=0.02)


@pytest.mark.parametrize("bit", [3, 13])
def test_a_biased_bit_is_named(bit):
    rng = np.random.default_rng(1)
    draws = rng.integers(2**32, size=N) | (rng.random(N) < 0.04) << bit
    detail = check(draws, "randint(0, 4294967296)").subjects[0].finding("low-bits").detail
    assert detail.startswith(f"bit {bit} is 1 in {np.mean(draws >> bit & 1):.2%} of the draws")


@pytest.mark.parametrize(
    "family", [stats.multivariate_normal, functools.partial(stats.multivariate_t, df=3)]
)
def test_a_wrong_correlation_is_named_with_its_elements(family):
    def law(correlation):
        matrix = np.eye(4)
        matrix[1, 3] = matrix[3, 1] = correlation
        return family(np.zeros(4), matrix)

    text = summary(law(0.3).rvs(2**15, random_state=1), law(0.5))
    told = re.search(r"\[1\] and \[3\] have a correlation of about (\S+), where .* 0.5;", text)
    assert float(told[1]) == pytest.approx(0.3, abs=0.03)


def test_each_element_that_fails_is_named_and_no_other():
    draws = normal().reshape(-1, 4) + np.array([0, 0.1, 0, 0.06])
    named = re.findall(r"element \[(\d)\]", summary(draws, stats.norm(np.zeros(4))))
    assert named == ["1", "3"]


def test_a_thin_tail_of_labels_is_not_put_down_to_one_label():
    labels = np.array([f"w{i}" for i in range(2000)])
    weights = 1 / np.arange(1, 2001)
    thinned = weights * np.repeat([1, 0.8], 1000)
    draws = np.random.default_rng(1).choice(labels, 2**17, p=thinned / thinned.sum())
    text = summary(draws, dict(zip(labels.tolist(), weights / weights.sum(), strict=True)))
    assert all("rarest labels" in clause for clause in text.split("; "))


def test_a_mode_with_the_wrong_weight_is_told_with_its_share():
    rng = np.random.default_rng(1)
    draws = rng.normal(size=(2**14, 2)) + np.where(rng.random((2**14, 1)) < 0.4, 5, -5)
    law = Density(
        lambda x: np.logaddexp(-((x - 5) ** 2).sum(1) / 2, -((x + 5) ** 2).sum(1) / 2), dimension=2
    )
    told = re.search(r"too (\w+) draws lie in the region .* about (\d+)% of", summary(draws, law))
    assert int(told[2]) == pytest.approx({"few": 40, "many": 60}[told[1]], abs=3)


def scaled(rng, size, scale):
    return rng.normal(0, scale, size)


def test_the_replay_line_of_a_partial_keeps_its_arguments():
    (subject,) = check(functools.partial(scaled, scale=2), "norm()", draws=4096, seed=1).subjects
    assert "check(functools.partial(scaled, scale=2), 'norm()'" in subject.replay


def test_the_order_of_vectors_is_told_by_their_own_elements():
    draws = normal().reshape(-1, 4)
    draws[1:, 2] = (draws[1:, 2] + 0.2 * draws[:-1, 2]) / np.hypot(1, 0.2)
    (subject,) = check(draws, stats.multivariate_normal(np.zeros(4)), seed=1).subjects
    assert "element [2]: a draw tends to be high when the one before it" in subject.summary
    assert "laid end to end, a value" in subject.finding("serial-correlation").detail


def test_a_huge_draw_is_shown_as_it_was_written():
    draws = normal()
    draws[5] = 1e300
    assert "the greatest draw is 1e+300;" in summary(draws)
