"""Counts, totals and columns of something else: never draws, and never an excuse for a bad one."""

import io

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from drawcheck.validation.core.errors import DrawcheckError
from drawcheck.validation.readers.text.non_draws import columns_differ

RNG = np.random.default_rng(6)
NORMAL, COUNTS = RNG.normal(size=300).round(4), RNG.poisson(4, 300)
WIDE = RNG.integers(0, 1000, 300)


def text(*parts, gap="\n"):
    return gap.join(str(value) for part in parts for value in np.ravel(part)) + "\n"


def table(*columns):
    np.savetxt(out := io.StringIO(), np.transpose(columns), "%.10g")
    return out.getvalue()


@pytest.mark.parametrize("draws", [NORMAL, COUNTS, WIDE, WIDE + 0.5])
@pytest.mark.parametrize(
    "write",
    [
        lambda draws: text(300, draws),
        lambda draws: "My draws\n" + text(300, draws),
        lambda draws: text(300, draws, gap=" "),
        lambda draws: text(300, draws, gap=","),
        lambda draws: "300\n" + text(draws, gap=" "),
        lambda draws: "300\n" + table(*draws.reshape(-1, 5).T),
        lambda draws: "60 5\n" + table(*draws.reshape(-1, 5).T),
    ],
)
def test_a_leading_count_is_left_out_with_a_note(read_pipe, draws, write):
    values, notes = read_pipe(write(draws))
    assert_array_equal(values, draws)
    assert "Left out" in notes


def test_a_count_of_more_than_a_block(read_pipe):
    draws = np.tile(COUNTS, 250)
    assert_array_equal(read_pipe(text(75_000, draws), 4096)[0], draws)
    with pytest.raises(DrawcheckError, match="line 1: 75000 is the number of draws"):
        read_pipe(text(75_000, draws * 20_000), 4096)
    with pytest.raises(DrawcheckError, match="line 1: 80000 is unlike"):
        read_pipe(text(80_000, draws), 4096)


def test_a_first_draw_that_could_have_been_a_count_is_not_lost(read_pipe):
    draws = np.r_[70_001, np.tile(WIDE, 230) + 69_000]
    assert_array_equal(np.sort(read_pipe(text(draws), 4096)[0]), np.sort(draws))
    # A program was asked for 300 draws, and its first happens to be 300, or 299.
    for first in (300, 299):
        values, notes = read_pipe(text(first, WIDE[1:]), wanted=300)
        assert (sorted(values), notes) == (sorted([first, *WIDE[1:]]), "")
    assert_array_equal(read_pipe(text(300, WIDE), wanted=300)[0], WIDE)


@pytest.mark.parametrize(
    ("first", "draws"), [(42, NORMAL), (500, COUNTS), (0, COUNTS + 1), (0, COUNTS % 2 * 2 - 1)]
)
def test_a_first_number_in_doubt_is_asked_about(read_pipe, first, draws):
    with pytest.raises(DrawcheckError, match=f"line 1: {first} is unlike.*--column all"):
        read_pipe(text(first, draws))
    assert read_pipe(text(first, draws), column="all")[0][0] == first
    assert_array_equal(read_pipe("# " + text(first, draws))[0], draws)
    if first == 0:
        assert_array_equal(read_pipe(text(first, draws), column="0")[0], draws)


def test_a_program_that_prints_no_more_than_it_was_asked_for_has_no_count(read_pipe):
    values, notes = read_pipe(text(9999, COUNTS), 50, wanted=301)
    assert (sorted(values), notes) == (sorted([9999, *COUNTS]), "")
    with pytest.raises(DrawcheckError, match="9999 is unlike"):
        read_pipe(text(9999, COUNTS), 50, wanted=300)


def test_a_huge_first_draw_is_kept_under_a_heavy_tail(read_pipe):
    draws = np.sort(RNG.zipf(1.5, 300))[::-1] * np.r_[100, np.ones(299, int)]
    assert_array_equal(read_pipe(text(draws))[0], draws)


@pytest.mark.parametrize(
    ("draws", "footer", "word"),
    [
        (COUNTS, [COUNTS.sum()], "sum"),
        (NORMAL + 1, [round(NORMAL.sum() + 300, 1), 1.01], "sum"),
        (COUNTS, [COUNTS.mean().round(2), COUNTS.std()], "mean"),
    ],
)
def test_an_unlabelled_total_is_refused(read_pipe, draws, footer, word):
    with pytest.raises(DrawcheckError, match=f"is the {word} of the values"):
        read_pipe(text(draws, footer), 99)
    assert len(read_pipe(text(footer[0] + 0.0, draws))[0]) == 301


def test_a_last_draw_that_is_bad_or_equals_the_sum_by_chance_is_kept(read_pipe):
    assert read_pipe(text(COUNTS, 9999))[0][-1] == 9999
    assert read_pipe(text([1, -1] * 20, 1, 1))[0].size == 42


@pytest.mark.parametrize(
    "other",
    [
        np.arange(300) / 100,
        np.sort(NORMAL),
        RNG.random(300),
        RNG.normal(0, 3, 300),
        RNG.normal(1, 1, 300),
        np.full(300, 0.5),
    ],
)
def test_columns_that_plainly_differ_are_not_one_stream(read_pipe, other):
    with pytest.raises(DrawcheckError, match=r"columns plainly differ.*--column 2.*--column all"):
        read_pipe(table(other, NORMAL))
    assert_array_equal(read_pipe(table(other, NORMAL), column="2")[0], NORMAL)
    assert read_pipe(table(other, NORMAL), column="all")[0].size == 600
    with pytest.raises(DrawcheckError, match="2 lines plainly differ"):
        read_pipe(table(*np.transpose([other, NORMAL])))


def test_columns_of_one_stream_are_alike():
    for draw in (RNG.normal, RNG.standard_cauchy, lambda size: RNG.poisson(0.3, size)):
        shapes = [(8, 2), (12, 5), (40, 3), (300, 2), (9, 400)] * 20
        assert not any(columns_differ(draw(size=shape)) for shape in shapes)
    assert not columns_differ(np.sort(NORMAL).reshape(-1, 5))
