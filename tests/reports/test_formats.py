import html
import re
from dataclasses import replace
from xml.etree import ElementTree

import pytest
import sample_results as samples
from hypothesis import given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from drawcheck.reports import render_html, render_markdown
from drawcheck.reports.junit import render_junit

MARKDOWN = MarkdownIt("commonmark").enable(["table", "strikethrough"])


def tags(page):
    return re.findall(r"<(/?\w+)", page)


def plain(page):
    return html.unescape(re.sub(r"<[^>]*>", " ", page))


def rows(page):
    return [plain(row).split() for row in re.findall(r"(?s)<tr>(?!<td colspan).*?</tr>", page)]


def as_html(result):
    return MARKDOWN.render(render_markdown(result))


PAGES = pytest.mark.parametrize("render", [render_html, as_html, lambda r: r._repr_html_()])


@PAGES
def test_names_stay_text_and_add_no_element(render):
    page = render(samples.hostile())
    assert samples.HOSTILE_SHOWN in plain(page)
    assert not set(page) & set("\x1b\x00\r\u202e\ud800\uffff")
    # A long label takes more lines in a picture.
    structure = [tag for tag in tags(page) if "text" not in tag]
    assert structure == [tag for tag in tags(render(samples.hostile("word"))) if "text" not in tag]


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.sampled_from([*"\\`*_[]()|~#<>&!-+=.: a1", "1.", "--", "&lt;"]), min_size=1))
def test_no_punctuation_is_read_as_markdown(pieces):
    text = "".join(pieces).strip() + "z"

    def page(words):
        subject = replace(samples.failing(words), summary=words, notes=(words,), figures=())
        return as_html(samples.result(replace(subject, checks=(), replay=words), subject))

    assert tags(page(text)) == tags(page("word"))
    assert f" {text}: FAIL" in plain(page(text))


def test_markdown_disarms_what_github_adds():
    text = render_markdown(samples.result(samples.passing("$a$ :tada: http://x.y www.x.y a_b")))
    assert r"\$a\$ \:tada: http\://x.y www\.x.y a_b" in text


@PAGES
def test_every_format_has_the_same_figures(render):
    found = [" ".join(row) for row in rows(render(samples.compared()))]
    for cells in (
        "FAIL 0 132.8 0 to 17.5 3.1e-56 4.8e-8",
        "FAIL 0.9999991 1 < 1e-300 4.8e-8",
        "polar pass 0.00041 12.3 12.1 to 12.9 1.273 0.7854",
        "ziggurat pass, fastest",
        "10 18 17.25",
    ):
        assert any(cells in row for row in found), cells


@PAGES
def test_surprises_come_first_and_controls_are_told_apart(render):
    listed = [row[0] for row in rows(render(samples.mixed())) if row[0] != "Subject"]
    assert listed[:6] == ["cut-normal", "toothless", "crashed", "starved", "normal", "randu"]
    control = plain(render(samples.result(samples.randu())))
    assert "expected failure" in control
    assert "FAIL" not in control


@PAGES
def test_provenance_is_given(render):
    text = plain(render(samples.result(samples.failing())))
    for fact in ("numpy 2.1.0", "Linux-x86_64", "1e-6", "4,194,304", "ab12" * 16):
        assert fact in text
    assert samples.LONG_REPLAY in text


@PAGES
def test_a_run_with_no_subjects_is_still_reported(render):
    assert "Stopped early." in render(samples.result(verdict="error", summary="Stopped early."))


def test_a_huge_suite_keeps_its_surprise_and_fits_a_job_summary():
    wordy = replace(samples.passing(), notes=("λ" * 20_000,), figures=())
    text = render_markdown(samples.result(*[wordy] * 30, samples.failing()))
    assert 900_000 < len(text.encode()) < 2**20
    assert "## cut-normal: FAIL" in text
    assert re.search(r"## \d+ more subjects", text)


def test_junit_is_red_exactly_for_the_surprises():
    suite = ElementTree.fromstring(render_junit(samples.mixed()).encode()).find("testsuite")
    assert {case.get("name"): case[0].tag for case in suite.iter("testcase")} == {
        "normal": "system-out",
        "randu": "system-out",
        "starved": "error",
        "crashed": "error",
        "toothless": "failure",
        "cut-normal": "failure",
    }
    assert [suite.get(name) for name in ("tests", "failures", "errors")] == ["6", "2", "2"]
    assert suite.find("testcase[@name='cut-normal']/failure").text.endswith(samples.LONG_REPLAY)


def test_junit_is_not_green_for_a_run_that_was_cut_short():
    result = samples.result(samples.passing(), verdict="inconclusive")
    assert ElementTree.fromstring(render_junit(result)).get("errors") == "1"


def test_junit_keeps_names_as_text():
    root = ElementTree.fromstring(render_junit(samples.hostile()).encode())
    assert root.find(".//testcase").get("name") == samples.HOSTILE_SHOWN


def test_the_frame_has_a_row_for_each_check_and_loses_no_subject():
    frame = samples.mixed().to_frame().set_index(["subject", "check"]).sort_index()
    assert len(frame) == 18 + 20 + 1 + 1 + 18 + 20
    tails = frame.loc["randu", "tails"]
    assert (tails.p_value, tails.interval_high) == (3.1e-56, 17.5)
    assert (tails.verdict, tails.outcome) == ("fail", "pass")
    assert list(frame.loc["crashed"].verdict) == ["error"]


def test_the_frame_keeps_its_columns_when_empty_and_can_always_be_saved():
    assert samples.result().to_frame().p_value.dtype == "float64"
    assert b"a|b" in samples.hostile().to_frame().to_csv().encode()
