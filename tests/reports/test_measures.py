"""The tables of measured costs, groups, the telling picture, and what changed between runs."""

import math
import re
from dataclasses import replace

import pytest
import sample_results as samples
from scipy import stats

from drawcheck.reports import render_html, render_markdown
from drawcheck.reports.changes import changes
from drawcheck.reports.markdown import render_changes
from drawcheck.reports.terminal import print_changes, print_result
from drawcheck.validation import audit, check
from drawcheck.validation.core.words import abridged, brief

SUITE = """
draws = 20_000
subject = [
  { target = "poisson_search(4)", group = "Searches" },
  { target = "poisson_mode(100)", group = "Searches" },
  { target = "normal_rejection()" },
  { lcg = "randu", expect = "fail" },
  { procedure = "t_interval(norm(), 5)", repeats = 3000 },
]
"""


@pytest.fixture(scope="module")
def audited(tmp_path_factory):
    path = tmp_path_factory.mktemp("suite") / "suite.toml"
    path.write_text(SUITE)
    return audit(path, seed=1)


def printed(capsys, result, **options):
    print_result(result, **options)
    return capsys.readouterr().out


def test_every_format_opens_with_measured_beside_theory(audited, capsys):
    rate = math.sqrt(math.pi / 2 / math.e)
    for text in (render_html(audited), render_markdown(audited), printed(capsys, audited)):
        opening = text[: text.index("Searches: 2 passed")]
        for fact in (f"{rate:.3f} (1/c", "5.00 (1 + λ)", "8.98 (1 + 0.798√λ)", "95.0%", "0.0119"):
            assert fact in opening


def test_the_interval_of_a_cost_holds_the_exact_mean_and_is_near_the_normal_one(audited):
    finding = audited.subjects[0].finding("comparisons")
    low, high = finding.interval
    normal = 2 * stats.norm.isf(finding.threshold / 2) * math.sqrt(4 / 20_000)
    assert low < 5 < high
    assert normal < high - low < 1.2 * normal


def test_markdown_folds_all_that_did_as_expected(audited):
    shown = re.sub(r"(?s)<details>.*?</details>", "", render_markdown(audited))
    assert "## Comparisons a draw" in shown
    assert not re.search("chi-square|: pass", shown)


def test_a_pass_is_short_unless_all_is_asked_for(capsys):
    result = check("poisson_mode(100)", draws=20_000, seed=1)
    text = printed(capsys, result)
    assert len(text.splitlines()) < 10
    assert re.search(r"(?s)Comparisons a draw: .*1 \+ 0.798√λ.*Rules out.*Replay", text)
    assert "chi-square" not in text
    assert "chi-square" in printed(capsys, result, verbose=True)


@pytest.mark.parametrize("target", ["box_muller()", "polar()", "normal_rejection()"])
def test_the_cost_of_a_pair_is_not_passed_off_as_that_of_one_draw(target):
    (line,) = re.findall("Uniforms a draw: .*", str(check(target, draws=2000, seed=1)))
    assert ("for a pair of draws" in line) == (target != "normal_rejection()")


def test_changes_are_verdicts_then_subjects_then_costs(audited, capsys):
    search, mode, rejection, randu, _ = audited.subjects
    dearer = replace(search.finding("comparisons"), observed=6.0, interval=(5.9, 6.1))
    subjects = (
        replace(search, checks=(dearer, search.finding("uniforms"))),
        mode,
        replace(rejection, verdict="fail", checks=(samples.failing().checks[0], *rejection.checks)),
        randu,
        samples.passing("new|one"),
    )
    new = replace(audited, verdict="fail", subjects=subjects)
    assert [(c.subject, c.what) for c in changes(audited, new)] == [
        ("normal_rejection()", "verdict"),
        ("new|one", "added"),
        ("t_interval(norm(), 5)", "gone"),
        ("poisson_search(4)", "comparisons a draw"),
    ]
    print_changes(audited, new)
    for text in (capsys.readouterr().out, render_changes(audited, new)):
        assert "fail, from pass, with 4 changes" in text
        assert "FAIL (tails)" in text


def test_chance_alone_is_no_change(audited):
    assert not changes(audited, audit(audited.subjects[0].inputs[-1].path, seed=2))


def test_a_time_has_changed_once_its_quartiles_part():
    old = samples.compared()
    (comparison,) = old.comparisons
    timed = next(variant for variant in comparison.variants if variant.nanoseconds_spread)
    for factor, expected in ((1.001, []), (2, ["time a draw"])):
        spread = tuple(factor * end for end in timed.nanoseconds_spread)
        slower = replace(timed, nanoseconds=factor * timed.nanoseconds, nanoseconds_spread=spread)
        new = replace(old, comparisons=(replace(comparison, variants=(slower,)),))
        assert [change.what for change in changes(old, new)] == expected


@pytest.mark.parametrize(
    ("law", "written"),
    [
        ("norm(loc=-3.0016662039607267)", "norm(loc=-3.00166…)"),
        ("gamma(2.5, scale=1.2345678901234567e-07)", "gamma(2.5, scale=1.23456…e-07)"),
        ("logser(0.9999999999999)", "logser(0.9999999999999)"),
        ("randint(0, 4611686018427387904)", "randint(0, 4611686018427387904)"),
    ],
)
def test_a_law_is_written_briefly_but_never_as_another(law, written):
    assert brief(law) == written


def test_a_long_list_does_not_bury_the_reason():
    message = abridged(f"the sampler table({[0.001] * 1000}, values={[*range(1000)]}) raised: no")
    assert len(message) < 200
    assert message.endswith("raised: no")
