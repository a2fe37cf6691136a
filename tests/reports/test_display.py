import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drawcheck.reports.display import distinguished, evidence, number, p_and_threshold, visible
from drawcheck.validation.core.result import Finding

FINITE = st.floats(allow_nan=False, allow_infinity=False)


def read(text):
    return float(text.replace(",", ""))


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (4194304.0, "4,194,304"),
        (123456.7, "123,457"),
        (0.123456, "0.1235"),
        (-0.0, "0"),
        (1e-6, "1e-6"),
        (4e18, "4e18"),
        (-1.5e-300, "-1.5e-300"),
        (None, ""),
        (float("nan"), ""),
    ],
)
def test_numbers_are_short_and_counts_are_whole(value, text):
    assert number(value) == text


@settings(derandomize=True, deadline=None)
@given(FINITE.filter(lambda value: abs(value) < 1e308), st.integers(1, 52))
def test_close_values_keep_their_order_and_size(value, bits):
    other = value * (1 - 2.0**-bits)
    first, second = map(read, distinguished(value, other))
    assert (first < second, first > second) == (value < other, value > other)
    assert first == pytest.approx(value, rel=6e-4, abs=0)


def test_a_p_value_that_underflowed_is_not_shown_as_zero():
    assert evidence(Finding("ks", "fail", "", 0.0, 1e-8)) == "p < 1e-300, threshold 1e-8"


def test_a_p_value_near_its_threshold_is_shown_on_the_right_side_of_it():
    p_value, threshold = p_and_threshold(Finding("ks", "pass", "", 4.7620e-8, 4.7619e-8))
    assert float(p_value) > float(threshold)


@settings(derandomize=True, deadline=None)
@given(st.text(st.characters(categories=["Cc", "Cs", "Zl", "Zp", "L"])))
def test_only_letters_survive_unescaped(text):
    shown = visible(text)
    assert not {unicodedata.category(sign) for sign in shown} & {"Cc", "Cs", "Zl", "Zp"}
    assert all(sign in shown for sign in text if sign.isalpha())
