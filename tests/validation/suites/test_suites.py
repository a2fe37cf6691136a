import shlex
import sys
from pathlib import Path

import numpy as np
import pytest

from drawcheck.generators import BUILTINS
from drawcheck.generators.misprints import MISPRINTS
from drawcheck.validation import DrawcheckError, Result, audit
from drawcheck.validation.suites.file import CATALOGUE, LARGEST_FILE, load_suite

CODE = """
import os

def gamma(rng, size, shape=1):
    return rng.gamma(shape, size=size)

def raising(rng, size):
    raise RuntimeError("out of entropy")

def crashing(rng, size):
    os._exit(7)
"""


@pytest.fixture
def suite(tmp_path):
    folder = tmp_path / "some folder"
    folder.mkdir()
    (folder / "mine.py").write_text(CODE)

    def write(text, name="suite.toml", encoding="utf-8"):
        (folder / name).write_text(text, encoding)
        return folder / name

    return write


def test_the_stored_version_1_suite_still_runs():
    result = audit(Path(__file__).parents[2] / "fixtures" / "suite-v1.toml")
    assert (result.verdict, result.seed, result.alpha) == ("pass", 7, 1e-5)
    assert {subject.kind for subject in result.subjects} == {"fit", "coverage", "lcg"}


def test_a_grid_shares_the_budget_and_one_subject_reruns_alone(suite):
    path = suite("""
        draws = 5000
        [[subject]]
        name = "gamma"
        target = "mine.py:gamma(shape={k})"
        law = "gamma({k})"
        grid = { k = [0.5, 2, 9] }
    """)
    whole = audit(path, seed=1, alpha=0.003)
    assert [s.name for s in whole.subjects] == ["gamma [k=0.5]", "gamma [k=2]", "gamma [k=9]"]
    assert whole.verdict == "pass"
    assert sum(f.threshold or 0 for s in whole.subjects for f in s.checks) <= 0.003
    assert audit(path, seed=1, alpha=0.003, only=["gamma [k=2]"]).subjects == whole.subjects[1:2]
    assert audit(path, seed=1, alpha=0.003, jobs=2).subjects == whole.subjects


def test_crashes_do_not_lose_the_other_subjects(suite):
    path = suite("""
        draws = 1000
        subject = [
          { target = "mine.py:raising", law = "expon()" },
          { target = "mine.py:crashing", law = "expon()" },
          { target = "absent.csv", law = "expon()" },
          { target = "mine.py:gamma", law = "expon()" },
          { target = "polar" },
        ]
    """)
    result = audit(path, seed=1)
    assert [s.verdict for s in result.subjects] == ["error"] * 3 + ["pass"] * 2
    assert result.verdict == "error"
    assert "out of entropy" in result.subjects[0].summary
    assert "ended suddenly" in result.subjects[1].summary


def test_a_control_that_passes_fails_the_audit(suite):
    result = audit(suite('subject = [{ target = "polar", draws = 1000, expect = "fail" }]'), seed=1)
    assert (result.verdict, result.subjects[0].verdict) == ("fail", "pass")
    assert "should have failed" in result.summary


def test_files_and_programs_are_found_beside_the_suite(suite):
    program = "import random, sys\nassert sys.argv[3] == 'a b; c'\nrandom.seed(sys.argv[2])\n"
    program += "for _ in range(int(sys.argv[1])): print(random.random())"
    np.savetxt(suite(program, "gen.py").with_name("u.txt"), np.random.default_rng(1).random(700))
    path = suite(f"""
        draws = 300
        [[subject]]
        target = "u.txt"
        law = "uniform()"
        [[subject]]
        command = '''{shlex.quote(sys.executable)} gen.py {{n}} {{seed}} {{word}}'''
        law = "uniform()"
        grid.word = ["a b; c"]
    """)
    assert [(s.verdict, s.draws) for s in audit(path, seed=1).subjects] == [
        ("pass", 700),
        ("pass", 300),
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_suite_can_live_in_pyproject(suite, encoding):
    text = '[project]\nname = "x"\n[[tool.drawcheck.subject]]\nname = "λ"\ntarget = "polar"'
    assert [e.name for e in load_suite(suite(text, "pyproject.toml", encoding)).entries] == ["λ"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "lists no"),
        ("subject = [", "not valid TOML"),
        ('[[subjects]]\ntarget = "polar"', "Did you mean subject"),
        ('[subject]\ntarget = "polar"', r"must be \[\[subject\]\]"),
        (
            '[[subject]]\ntarget = "polar"\ndrws = 5',
            "subject 1: unknown key 'drws'. Did you mean draws",
        ),
        ('[[subject]]\ntarjet = "polar"', "Did you mean target"),
        ('[[subject]]\ntarget = "polar"\ntruth = 1', "with `procedure`"),
        ('[[subject]]\ntarget = "polar"\nlcg = "randu"', "exactly one of"),
        ('[[subject]]\ntarget = "polar"\nexpect = "error"', "expect must be"),
        ('[[subject]]\ntarget = "polar"\ndraws = true', "draws must be a number"),
        ('[[subject]]\ntarget = "polar"\ndraws = -5', "at least 1"),
        ('[[subject]]\ntarget = "polar"\ngrid = { k = [1] }', "not used"),
        ('[[subject]]\ntarget = "power({k})"\ngrid = { k = 1 }', "a list"),
        ("[[subject]]\nlcg = { a = 5, n = 16 }", "unknown key 'n'"),
        ('subject = [{ target = "polar" }, { target = "polar" }]', "another subject"),
        ("version = 2\nnovelty = 1", "newer drawcheck"),
        (
            f'[[subject]]\ntarget = "power({{a}})"\ngrid.a = {list(range(10_001))}',
            "limit",
        ),
        ("#" * (LARGEST_FILE + 1), "MiB at most"),
    ],
    ids=lambda value: value[:40],
)
def test_a_bad_suite_is_refused_with_its_cause(suite, text, words):
    with pytest.raises(DrawcheckError, match=words):
        audit(suite(text))


def test_an_unknown_subject_name_gets_a_suggestion():
    with pytest.raises(DrawcheckError, match=r"Did you mean polar\(\)"):
        audit(only=["polar"])


def test_the_catalogue_has_every_method_and_every_misprint():
    entries = load_suite(CATALOGUE).entries
    for names, expect in ((BUILTINS, "pass"), (MISPRINTS, "fail")):
        assert set(names) <= {e.name.partition("(")[0] for e in entries if e.expect == expect}


def test_what_release_1_1_stored_still_opens():
    fixtures = Path(__file__).parents[2] / "fixtures"
    stored = (fixtures / "report-v1.1.json").read_text()
    old, new = Result.from_json(stored), audit(fixtures / "suite-v1.1.toml")
    assert old.verdict == new.verdict == "pass"
    for result in (old, new):
        assert [s.kind for s in result.subjects] == ["hunt", "bits", "fit", "vector", "fit"]
        assert result.subjects[0].group == "Searches"
        assert result.subjects[0].checks[0].replay
        assert result.subjects[4].finding("comparisons").approximation == pytest.approx(8.98)


def test_what_release_1_2_stored_still_opens():
    fixtures = Path(__file__).parents[2] / "fixtures"
    stored = (fixtures / "report-v1.2.json").read_text()
    old, new = Result.from_json(stored), audit(fixtures / "suite-v1.2.toml")
    assert old.verdict == new.verdict == "pass"
    for result in (old, new):
        kernel, counts, moments, margins, hunt = result.subjects
        assert kernel.summary.startswith("After 3 steps")
        assert (counts.draws, margins.kind, hunt.kind) == (10_000, "vector", "hunt")
        assert moments.finding("mean").expected == 0.5
