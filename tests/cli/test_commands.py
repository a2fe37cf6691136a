"""The installed command, as a user runs it."""

import hashlib
import json
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from drawcheck.generators import BUILTINS, LCG
from drawcheck.validation import Result, check

FIXTURES = Path(__file__).parents[1] / "fixtures"
EXAMPLES = Path(__file__).parents[2] / "examples"
REPORTS = {"report.md", "report.html", "report.json", "junit.xml"}


@pytest.fixture(autouse=True)
def _own_files(tmp_path):
    """The user's modules have the names of drawcheck's own folders."""
    (tmp_path / "validation.py").write_text("SHAPE = 2.5")
    (tmp_path / "generators.py").write_text(
        "import os\nfrom validation import SHAPE\nprint('loading')\n"
        "def gamma(rng, size):\n    os.write(1, b'noise')\n    return rng.gamma(SHAPE, size=size)\n"
        "def broken(rng, size):\n    return 1 / 0\n"
    )


def test_a_users_own_module_passes_and_json_is_all_that_is_printed(cli, tmp_path):
    done = cli(
        "check",
        "generators:gamma",
        "--law",
        "gamma(2.5)",
        "-n",
        "1e4",
        "--json",
        "--out",
        "o",
        cold=True,
    )
    assert done.returncode == 0
    assert json.loads(done.stdout) == json.loads((tmp_path / "o" / "report.json").read_text())
    assert {path.name for path in (tmp_path / "o").iterdir()} >= REPORTS


def test_a_failure_ends_in_a_line_that_replays_it(cli):
    done = cli("check", "generators.py:gamma", "--law", "gamma(2.5, scale=2)", "-n", "2^12")
    assert done.returncode == 1
    line = done.stdout.splitlines()[-1].removeprefix("Replay: ")
    assert cli(*shlex.split(line)[1:]).stdout == done.stdout


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("check generators.py:gamma --law gama(2)", "Did you mean gamma"),
        ("check generators.py:gama --law norm", "Did you mean gamma"),
        ("check generator.py:gamma --law norm", "Did you mean generators.py"),
        ("check generators.py:broken --law norm", "line 8: return 1 / 0"),
        ("check generators.py:gamma", "--law"),
        ("check draws.csv --law norm", "no such file"),
        ("check --law norm", "give a target"),
        ("check generators.py:broken --law norm --out generators.py/x", "generators.py/x"),
        ("lcg --a 5 --m 1", "modulus"),
        ("lcg --a 16 --m 16", "multiplier"),
        ("lcg randoo", "Did you mean randu"),
        ("coverage generators.py:gamma", "--truth"),
        ("sample polar --format i64 -n 5", "cannot hold"),
        ("report generators.py", "not valid JSON"),
        ("audit absent.toml", "no such file"),
    ],
)
def test_what_cannot_run_exits_2_with_its_cause(cli, line, words):
    done = cli(*line.split())
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr
    assert "Traceback" not in done.stderr
    assert "internal error" not in done.stderr


def test_too_few_draws_exit_3(cli):
    assert cli("check", "-", "--law", "norm", input="0.1 -0.4 1.2").returncode == 3


def test_the_same_numbers_get_the_same_findings_from_every_source(cli, tmp_path):
    drawn = ("polar", "-n", 70_000, "--seed", 5)
    for name in ("x.txt.gz", "x.npy"):
        assert cli("sample", *drawn, "--out", name).returncode == 0
    raw = cli("sample", *drawn, "--format", "f64", text=False).stdout
    piped = cli("check", "-", "--format", "f64", "--law", "norm()", "--json", input=raw, text=False)
    results = [check(tmp_path / name, "norm()") for name in ("x.txt.gz", "x.npy")]
    results += [Result.from_json(piped.stdout), check("polar", draws=70_000, seed=5)]
    found = [[(f.name, f.p_value, f.observed) for f in r.subjects[0].checks[:18]] for r in results]
    assert found[0] == found[1] == found[2] == found[3]
    digest = hashlib.sha256((tmp_path / "x.npy").read_bytes()).hexdigest()
    assert results[1].subjects[0].inputs[0].sha256 == digest


def test_words_are_uniform_and_a_wrong_size_gets_a_hint(cli, tmp_path):
    cli("sample", "philox", "-n", "1e5", "--seed", 1, "--out", "good.u64")
    assert check(tmp_path / "good.u64").verdict == "pass"
    rng = np.random.default_rng(1)
    for draws, suffix, hint in (
        (rng.integers(2**31, size=10**4, dtype="u4"), "u32", "31-bit"),
        (rng.integers(2**32, size=10**4, dtype="u8"), "u64", "32-bit"),
        (rng.integers(2**32, size=10**4, dtype="u8"), "u32", "--format i64"),
        (rng.random(10**4), "u64", "--format f64"),
        (rng.random(10**4, "f4"), "f64", "--format f32"),
    ):
        draws.tofile(tmp_path / f"bad.{suffix}")
        assert hint in check(tmp_path / f"bad.{suffix}", "uniform()").subjects[0].likely_cause


def test_an_lcg_writes_its_own_stream(cli):
    lines = cli("sample", "minstd", "-n", 3).stdout.split()
    assert list(map(float, lines)) == LCG.named("minstd").random(3).tolist()


def test_an_lcg_is_analysed_from_its_parameters(cli):
    done = cli("lcg", "--a", "65539", "--m", "2^31", "-n", "1e4", "--json")
    facts = json.loads(done.stdout)["subjects"][0]["lcg"]
    assert (done.returncode, facts["period"]) == (1, str(2**29))
    assert facts["spectral"][1]["nu_squared"] == "118"


@pytest.mark.slow
def test_the_catalogue_does_as_expected_and_its_report_renders_again(cli, tmp_path):
    # The controls that need more draws name their own.
    assert cli("audit", "--seed", 1, "-n", "2**18", "--jobs", 1).returncode == 0
    first = tmp_path / "drawcheck-report"
    result = Result.from_json((first / "report.json").read_text())
    failed = {f.name for s in result.subjects for f in s.checks if f.verdict == "fail"}
    assert failed >= {"ks", "spectral", "comparisons", "coverage", "envelope", "conditionals"}
    assert "0.798" in " ".join(series.label for series in result.figures[0].series)
    assert (first / "report.html").stat().st_size < 5e6
    assert cli("report", first / "report.json", "--out", "again").returncode == 0
    for name in REPORTS:
        assert (tmp_path / "again" / name).read_bytes() == (first / name).read_bytes()


def test_audit_finds_the_projects_own_suite_and_replays_one_subject(cli, tmp_path):
    (tmp_path / "pyproject.toml").write_text(
        '[tool.drawcheck]\ndraws = 2000\nsubject = [{ target = "polar" }, '
        '{ name = "it\'s $HOME *", target = "polar", law = "expon()" }]'
    )
    done = cli("audit", "--json")
    failed = json.loads(done.stdout)["subjects"][1]
    alone = cli(*shlex.split(failed["replay"])[1:], "--json")
    assert (done.returncode, json.loads(alone.stdout)["subjects"]) == (1, [failed])


def test_a_version_1_result_opens_whole_and_a_newer_one_is_refused(cli, tmp_path):
    def assert_kept(stored, loaded):
        if isinstance(stored, dict):
            for key in stored.keys() - {"schema_version"}:
                assert_kept(stored[key], loaded[key])
        elif isinstance(stored, list):
            for pair in zip(stored, loaded, strict=True):
                assert_kept(*pair)
        else:
            assert stored == loaded

    stored = json.loads((FIXTURES / "report-v1.json").read_text())
    done = cli("report", FIXTURES / "report-v1.json", "--out", "o", "--json")
    assert_kept(stored, json.loads(done.stdout))
    assert stored["subjects"][0]["name"] in (tmp_path / "o" / "report.html").read_text()
    (tmp_path / "new.json").write_text(json.dumps(stored | {"schema_version": 99}))
    refused = cli("report", "new.json")
    assert (refused.returncode, "newer release" in refused.stderr) == (2, True)


def test_list_names_every_generator_and_the_checks(cli):
    listed = cli("list").stdout
    assert all(f"  {name}(" in listed for name in BUILTINS)
    assert all(name in listed for name in ("chi-square", "acceptance-rate", "spectral", "randu"))


def test_help_and_an_idle_plugin_import_nothing_heavy():
    code = "import sys, drawcheck.cli.session, drawcheck.pytest_plugin; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-P", "-c", code], text=True).split()
    assert not {"numpy", "scipy", "numba", "pandas"} & set(loaded)


@pytest.mark.slow
def test_the_example_suite_and_comparisons_run(cli, tmp_path):
    assert cli("audit", EXAMPLES / "suite.toml", "--seed", 1).returncode == 0
    script = [sys.executable, EXAMPLES / "comparisons.py", "table", "mixture", "-n", "2000"]
    printed = subprocess.check_output(script, cwd=tmp_path, text=True)
    assert printed.count("passed") == printed.count("fastest") == 2
