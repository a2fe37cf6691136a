"""A failure opens with what is wrong with the draws, in their own terms."""

import re

import numpy as np
import pytest

from drawcheck.validation import check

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
