"""The `drawcheck` fixture, and the session's merged report."""

import os
import shlex
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

from ..reports.write import prepare, write_reports
from ..validation.api import raise_unless_passed
from ..validation.core.errors import DrawcheckError, nearest
from ..validation.core.options import Options, options_of
from ..validation.core.result import Result
from ..validation.running.context import Case
from ..validation.running.runner import Settings, assemble, run_one, stream_key, unfinished
from . import EFFORTS

if TYPE_CHECKING:
    from . import Run


def _settings(run: "Run") -> Settings:
    return Settings.of(Options(seed=run.seed, alpha=run.option("alpha")))


def _folder(run: "Run") -> Path:
    return run.config.invocation_params.dir / str(run.option("report"))


def _replay(run: "Run", test: str | None) -> str:
    words = ["pytest", *run.config.args]
    if test is not None:
        file, colons, rest = test.partition("::")
        file = os.path.relpath(run.config.rootpath / file, run.config.invocation_params.dir)
        words[1:] = [file + colons + rest]
    words += [f"--drawcheck-{k}={v}" for k in ("effort", "alpha") if (v := run.option(k))]
    return shlex.join([*words, f"--drawcheck-seed={run.seed}"])


def validate(run: "Run") -> None:
    """Refuse bad options before any test runs."""
    try:
        _settings(run)
        if (run.option("effort") or "default") not in EFFORTS:
            raise DrawcheckError(f"the effort must be one of {', '.join(EFFORTS)}")
        if run.option("report") and not hasattr(run.config, "workerinput"):
            prepare(_folder(run))
    except DrawcheckError as error:
        raise pytest.UsageError(f"drawcheck: {error}") from None


def write_report(run: "Run") -> None:
    stored = (text for _, texts in sorted(run.results.items()) for text in texts)
    subjects = [subject for text in stored for subject in Result.from_json(text).subjects]
    settings = replace(_settings(run), replay=lambda _: _replay(run, None), started=run.started)
    write_reports(assemble(subjects, settings), _folder(run))


class Checker:
    """Checks whose draws depend on the session's seed and the test's name alone.

    The tests that use the fixture share alpha equally. The k-th check within a test gets
    1/(k·(k + 1)) of that test's share, so there is always some left.
    """

    def __init__(self, run: "Run", test: pytest.Item) -> None:
        self._run, self._test = run, test
        self._results: list[Result] = []
        self._calls = 0

    def hand_over(self) -> list[str]:
        """The results so far. Only a report needs them whole."""
        results, self._results = self._results, []
        return [result.to_json() if self._run.option("report") else "" for result in results]

    def _judge(self, case: Case, expect: Any = "pass") -> Result:
        __tracebackhide__ = True
        self._calls += 1
        # xdist may add a group to a test's id, which must not move its draws.
        test = str(self._test.nodeid)
        test = (
            test[: test.rindex(self._test.name) + len(self._test.name)]
            if self._test.name in test
            else test
        )
        name = test if self._calls == 1 else f"{test} #{self._calls}"
        settings = _settings(self._run)
        settings.alpha /= self._run.tests * self._calls * (self._calls + 1)
        settings.replay = lambda _: _replay(self._run, test)
        try:
            (subject,) = run_one(case, settings, stream_key(name)).subjects
        except DrawcheckError as error:
            failed = unfinished("error", str(error))
            self._results.append(assemble([replace(failed, name=name)], settings))
            raise
        self._results.append(
            assemble([replace(subject, name=name, expected_verdict=expect)], settings)
        )
        return self._results[-1]

    def _case(self, command: str, thing: object, given: dict[str, Any]) -> Case:
        known = [name for name, option in options_of(command).items() if option.scope == "subject"]
        for key in given.keys() & {"seed", "alpha"}:
            raise TypeError(f"the session sets the {key}: use --drawcheck-{key}")
        for key in given.keys() - known:
            raise TypeError(f"unknown option {key!r}.{nearest(key, known)}")
        from ..validation.subjects.kinds import case_of

        draws = EFFORTS[self._run.option("effort") or "default"]
        return case_of(command, thing, Options.of(command, given), draws=draws)

    def _fit(self, target: object, law: object, options: dict[str, Any]) -> Case:
        return self._case("check", target, options | {"law": law})

    def check(self, sampler_or_array: Any, law: Any = None, **options: Any) -> Result:
        """As `drawcheck.validation.check`."""
        __tracebackhide__ = True
        return self._judge(self._fit(sampler_or_array, law, options))

    def assert_follows(self, sampler_or_array: Any, law: Any = None, **options: Any) -> Result:
        """Fail the test unless the sampler passes."""
        __tracebackhide__ = True
        return raise_unless_passed(self.check(sampler_or_array, law, **options))

    def assert_fails(self, sampler_or_array: Any, law: Any = None, **options: Any) -> Result:
        """Fail the test unless this known-bad control fails."""
        __tracebackhide__ = True
        return raise_unless_passed(self._judge(self._fit(sampler_or_array, law, options), "fail"))

    def assert_covers(self, procedure: Any, truth: Any = None, **options: Any) -> Result:
        """Fail the test unless the intervals cover; the options are `check_coverage`'s."""
        __tracebackhide__ = True
        case = self._case("coverage", procedure, options | {"truth": truth})
        return raise_unless_passed(self._judge(case))
