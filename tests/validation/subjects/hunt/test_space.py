import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drawcheck.validation import DrawcheckError
from drawcheck.validation.engine.budget import confirmation_share
from drawcheck.validation.subjects.hunt.ranges import candidates
from drawcheck.validation.subjects.hunt.ranges.space import Range, Space, spelled

ENDS = st.lists(st.floats(-1e300, 1e300), min_size=2, max_size=2) | st.lists(
    st.integers(-(2**64), 2**64), min_size=2, max_size=2
)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("1e-3..1e18", (0.001, 1e18, False)),
        ("int:1..2**62+1", (1, 2**62 + 1, True)),
        ("-1.5..2", (-1.5, 2.0, False)),
        ((1, 10), (1, 10, True)),
        ([1, 10.0], (1.0, 10.0, False)),
        ((0, 1), (0.0, 1.0, False)),
        (range(1, 5), (1, 4, True)),
    ],
)
def test_a_range_is_read(given, expected):
    assert Range.of("x", given) == Range("x", *expected)


@pytest.mark.parametrize("given", ["1", "1..", "2..1", "int:0.5..2", "0..inf", (1, 2, 3), 5])
def test_a_bad_range_is_named(given):
    with pytest.raises(DrawcheckError, match="lam"):
        Range.of("lam", given)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(ENDS)
def test_candidates_lie_in_the_range_and_survive_a_replay_line(ends):
    span = Range.of("x", sorted(ends))
    values = [value for (value,) in candidates.points(Space((span,)), (37,), 1)]
    assert {span.low, span.high} <= set(values)
    for value in values:
        assert span.low <= value <= span.high
        assert type(value) is type(span.low)
        pinned = Range("x", value, value, span.whole)
        assert Range.of("x", str(pinned)) == pinned
    inside = span.between(span.low, span.high)
    assert inside is None or span.low < inside < span.high


def test_candidates_are_where_samplers_break():
    def tried(**vary):
        return set(candidates.points(Space.of(vary), (37,), 1))

    reals = {value for (value,) in tried(x="1e-3..1e18")}
    assert {37, 0.99, 1, 1.000001, 2**31, *(float(f"1e{k}") for k in range(-3, 19))} <= reals
    assert {(2**32 - 1,), (2**32,), (2**32 + 1,)} <= tried(n="int:1..2**40")
    assert {(0,), (1e-9,), (1 - 1e-9,), (1,)} <= tried(p="0..1")
    assert {(37, 37), (0.1, 100)} <= tried(a="0.1..100", b="0.1..100")


@pytest.mark.parametrize("given", ["0.1..1e3", "0..1", "1e-30..0.5", "-10..3", "1e-300..1e300"])
def test_a_position_gives_the_value_that_lies_there(given):
    span = Range.of("x", given)
    for position in (0, 0.01, 0.3, 0.5, 0.99, 1):
        assert span.position(span.at(position, 9)) == pytest.approx(position, abs=1e-8)


def test_numbers_are_written_as_people_write_them():
    assert list(map(spelled, (37.0, 1e15, 2**31 + 1, 10**9))) == ["37", "1e15", "2**31+1", "1e9"]


def test_confirmations_never_spend_more_than_alpha():
    assert 0.99 < sum(map(confirmation_share, range(10_000))) < 1
