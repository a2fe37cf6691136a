"""A stored result opens only if a run could have written it."""

from dataclasses import replace

import pytest
import sample_results as made

from drawcheck.validation import DrawcheckError, Result
from drawcheck.validation.core.result import Finding


def with_check(finding):
    return made.result(replace(made.passing(), checks=(finding,)))


@pytest.mark.parametrize(
    ("result", "words"),
    [
        (
            made.result(made.failing(), verdict="pass"),
            "verdict is pass, but its subjects give fail",
        ),
        (made.result(made.failing(), verdict="inconclusive"), "its subjects give fail"),
        (made.result(made.passing(), verdict="fail"), "its subjects give pass"),
        (made.result(made.unfinished("a", "inconclusive"), verdict="pass"), "give inconclusive"),
        (made.result(verdict="pass"), "its subjects give nothing"),
        (made.result(replace(made.failing(), verdict="pass")), "its check 'tails' failed"),
        (made.result(replace(made.passing(), verdict="fail")), "none of its checks failed"),
        (made.result(replace(made.passing(), draws=-1)), "-1 draws"),
        (made.result(made.passing(), alpha=2), "alpha is 2"),
        (with_check(Finding("ks", "pass", "", -3, 1e-8)), "check 'ks': its p-value is -3"),
        (with_check(Finding("ks", "pass", "", 0.5, 7)), "its threshold is 7"),
        (with_check(Finding("ks", "pass", "", 1e-20, 1e-8)), "says pass with p = 1e-20"),
        (
            replace(made.compared(), subjects=(made.failing("polar"),)),
            "'polar' says pass in a comparison",
        ),
    ],
)
def test_a_result_that_contradicts_itself_is_refused(result, words):
    with pytest.raises(DrawcheckError, match=f"damaged result: .*{words}"):
        Result.from_json(result.to_json())


@pytest.mark.parametrize(
    "result",
    [
        made.mixed(),
        made.compared(),
        made.result(made.randu()),
        made.result(verdict="inconclusive"),
        made.result(made.passing(), verdict="inconclusive", summary="Interrupted while timing."),
        made.result(made.failing(), made.unfinished("a", "inconclusive")),
        made.result(made.failing(), made.unfinished("a", "error"), verdict="error"),
    ],
)
def test_what_a_run_may_write_opens(result):
    assert Result.from_json(result.to_json()) == result
