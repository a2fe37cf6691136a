import io
import os
import re
import subprocess
import sys
from dataclasses import replace

import pytest
import sample_results as samples

from drawcheck.reports.terminal import print_result


@pytest.fixture
def printed(monkeypatch):
    def run(result, *, encoding="utf-8", terminal=False, columns=80, verbose=False):
        stream = io.TextIOWrapper(io.BytesIO(), encoding, newline="\n")
        stream.isatty = lambda: terminal
        with monkeypatch.context() as patch:
            for name in ("FORCE_COLOR", "TTY_COMPATIBLE"):
                patch.delenv(name, raising=False)
            patch.setenv("COLUMNS", str(columns))
            patch.setenv("TERM", "xterm")
            patch.setattr(sys, "stdout", stream)
            print_result(result, verbose=verbose)
        return re.sub(r"\x1b\[[\d;]*m", "", stream.buffer.getvalue().decode(encoding))

    return run


def test_a_failure_gives_size_odds_cause_and_ends_with_the_replay():
    text = str(samples.result(samples.failing()))
    assert text.startswith("FAIL: cut-normal")
    parts = ["above 4.0", "expected 132.8", "p = 3.1e-56", "cut off", "moments", "float32"]
    places = [text.index(part) for part in parts]
    assert places == sorted(places)
    assert text.endswith(samples.LONG_REPLAY)


def test_a_pass_says_what_it_rules_out(printed):
    result = samples.result(samples.passing())
    for text in (str(result), printed(result)):
        assert text.startswith("PASS")
        assert "a CDF error of 0.0022" in text


def test_a_suite_ends_with_the_replay_of_the_run():
    result = samples.mixed()
    assert str(result).endswith(result.provenance.replay)


def test_a_run_without_a_replay_ends_with_that_of_its_failure():
    result = samples.result(samples.failing(), samples.passing())
    result = replace(result, provenance=replace(result.provenance, replay=None))
    assert str(result).endswith(samples.LONG_REPLAY)


def test_a_lone_control_shows_the_verdict_of_the_run_too(printed):
    result = samples.result(samples.randu())
    for text in (str(result), printed(result)):
        assert "EXPECTED FAILURE" in text
        assert re.search("(?m)^PASS", text)


def test_only_surprises_are_expanded_unless_verbose(printed):
    text = printed(samples.mixed())
    assert re.search(r"expected failure +randu", text)
    for heading in ("FAIL cut-normal", "UNEXPECTED PASS toothless", "ERROR crashed"):
        assert heading in text
    assert "(9, -6, 1)" not in text
    assert "(9, -6, 1)" in printed(samples.mixed(), verbose=True)


@pytest.mark.parametrize("terminal", [True, False])
@pytest.mark.parametrize("columns", [20, 80])
def test_the_replay_is_one_whole_line(printed, terminal, columns):
    for result in (samples.result(samples.failing()), samples.mixed()):
        lines = printed(result, terminal=terminal, columns=columns).splitlines()
        assert f"Replay: {samples.LONG_REPLAY}" in lines
        assert any(str(result.seed) in line and "drawcheck" not in line for line in lines)


def test_a_wide_table_fits_80_columns_and_breaks_no_number(printed):
    text = printed(samples.compared(), terminal=True)
    assert max(len(line) for line in text.splitlines() if not line.startswith("Replay")) <= 80
    assert re.search(r"ziggurat +pass, fastest +0.00033 +5.67 +5.5 to 5.8", text)
    assert re.search(r"polar .* 0.7854", text)


def test_no_failure_is_left_out_however_many_there_are(printed):
    subject = samples.failing()
    checks = tuple(replace(subject.checks[0], name=f"broken-{k}") for k in range(9))
    result = samples.result(replace(subject, checks=checks))
    for text in (str(result), printed(result)):
        assert all(check.name in text for check in checks)


def test_verbose_gives_every_finding_and_number(printed):
    text = printed(samples.result(samples.failing()), verbose=True)
    assert re.search(r"low-bits +skipped +the law is not on the integers", text)
    assert re.search(r"tails +FAIL +0 +132.8 +0 to 17.5 +3.1e-56 +4.8e-8", text)


def test_names_stay_text(printed):
    for text in (str(samples.hostile()), printed(samples.hostile(), verbose=True)):
        assert samples.HOSTILE_SHOWN in text
        assert not set(text) & set("\x1b\x00\r\u202e\ud800")


def test_an_ascii_terminal_gets_spelled_signs(printed):
    assert "nu^2" in printed(samples.result(samples.randu()), encoding="ascii")
    assert r"\u65e5" in printed(samples.hostile("日"), encoding="ascii", verbose=True)


START = """
import sys
import drawcheck.reports, drawcheck.reports.terminal, drawcheck.reports.write
from drawcheck.validation.core.result import Result
result = Result("pass", "Fine.", 1e-6, 1, ())
str(result)
drawcheck.reports.terminal.print_result(result)
"""


def test_text_and_terminal_import_nothing_heavy():
    code = START + "print(sorted({'jinja2', 'pandas', 'tabulate'} & {*sys.modules}))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).endswith("[]\n")


@pytest.mark.skipif(os.name == "nt", reason="Windows reports a closed pipe differently")
def test_a_closed_pipe_does_not_change_the_exit_code():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([sys.executable, "-c", START], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")
