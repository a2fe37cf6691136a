import re
from dataclasses import replace

import pytest
import sample_results as samples

from drawcheck.reports import render_markdown
from drawcheck.validation.core.result import Comparison, InputFile, Variant

NAMES = [f"gamma_by_rejection[shape={k / 7}, λ={k / 3}, method=squeeze]" for k in range(10_000)]


@pytest.mark.parametrize("make", [samples.passing, samples.failing])
def test_ten_thousand_subjects_fit_and_every_row_is_shown_or_counted(make):
    model = replace(make(), figures=())
    subjects = [replace(model, name=name, inputs=(InputFile(name, "ab" * 32),)) for name in NAMES]
    text = render_markdown(samples.result(samples.failing("the-worst"), *subjects))
    assert len(text.encode()) <= 1_000_000
    overview = text.split("## Needs attention")[1].split("\n## the-worst")[0]
    left_out = re.search(r"See report.html for ([\d,]+) more rows", overview)[1]
    assert overview.count("| gamma_by_rejection") + int(left_out.replace(",", "")) == 10_000
    for kept in ("| the-worst", "## the-worst: FAIL", "audit suite.toml", "## How to read"):
        assert kept in text


@pytest.mark.parametrize(
    "changes",
    [
        {"summary": "λ failed, " * 120_000},
        {"notes": tuple(name * 2 for name in NAMES)},
        {"comparisons": (Comparison("All", (Variant("v", "pass"),), (), "Long. " * 4000),) * 60},
    ],
    ids=["summary", "notes", "comparisons"],
)
def test_no_other_part_outgrows_the_limit(changes):
    text = render_markdown(samples.result(samples.failing(), samples.passing(), **changes))
    assert len(text.encode()) <= 1_000_000
    assert "## cut-normal: FAIL" in text
