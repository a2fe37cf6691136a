"""The hooks that follow a session. They run in every project, so they only take notes."""

from __future__ import annotations

import os
from collections.abc import Generator
from typing import TYPE_CHECKING

import pytest

from .run import PytestRun

if TYPE_CHECKING:
    import pluggy
    from xdist.workermanage import WorkerController

    from .checker import Checker

_BARE_ASSERTIONS = {"assert_follows", "assert_same"}

# The sessions that are in the middle of a test. A test may run pytest itself.
running: list[Hooks] = []


def _names_the_fixture(item: pytest.Item) -> bool:
    return "drawcheck" in getattr(item, "fixturenames", ())


def _means_to_check(item: pytest.Item) -> bool:
    code = getattr(getattr(item, "function", None), "__code__", None)
    return _names_the_fixture(item) or not _BARE_ASSERTIONS.isdisjoint(
        getattr(code, "co_names", ())
    )


class Hooks:
    def __init__(self, run: PytestRun) -> None:
        self.run = run
        self._shares: dict[pytest.Item, float] = {}
        self._test: pytest.Item | None = None
        self._checker: Checker | None = None
        self._process = os.getpid()

    def checker(self) -> Checker | None:
        """The running test's checker. A forked process has none: it could not return results."""
        if self._test is None or os.getpid() != self._process:
            return None
        if self._checker is None:
            from .checker import Checker

            self._checker = Checker(self.run, self._test, self._share(self._test))
        return self._checker

    def _share(self, test: pytest.Item) -> float:
        # A plugin may run a copy of a test, or one that was never collected.
        return self._shares.get(test) or min(self._shares.values(), default=1.0)

    @pytest.hookimpl(optionalhook=True)
    def pytest_configure_node(self, node: WorkerController) -> None:
        node.workerinput["drawcheck_seed"] = self.run.seed

    def pytest_sessionstart(self) -> None:
        if self.run.writes_report:
            from .report import write_placeholder

            write_placeholder(self.run)

    def pytest_collection_finish(self, session: pytest.Session) -> None:
        """Split alpha among all tests (Bonferroni), since any may turn out to check a sampler.

        Those that visibly mean to split one half, and the rest the other. Every xdist worker
        collects the whole session and so finds the same shares, and a test runs in just one.
        """
        groups: dict[bool, list[pytest.Item]] = {}
        for item in session.items:
            groups.setdefault(_means_to_check(item), []).append(item)
        self._shares = {
            item: 1 / (len(groups) * len(items)) for items in groups.values() for item in items
        }

    # The newer `wrapper=True` is an error in the pluggy that pytest 7 may come with.
    @pytest.hookimpl(hookwrapper=True)
    def pytest_runtest_protocol(self, item: pytest.Item) -> Generator[None, object, None]:
        self._test, self._checker = item, None
        running.append(self)
        try:
            yield
        finally:
            running.pop()
            # An interrupted test has no report to carry what it found.
            self._keep(item.nodeid, self._hand_over())
            self._test = self._checker = None

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_setup(self) -> None:
        # A plugin may run each test in a process of its own, and bring its reports back.
        self._process = os.getpid()

    def _hand_over(self) -> list[str]:
        return [] if self._checker is None else self._checker.hand_over()

    def _keep(self, test: str, results: list[str]) -> None:
        if results:
            self.run.results.setdefault(test, []).extend(results)

    @pytest.hookimpl(hookwrapper=True)
    def pytest_runtest_makereport(
        self, item: pytest.Item, call: pytest.CallInfo[None]
    ) -> Generator[None, pluggy.Result[pytest.TestReport], None]:
        outcome = yield
        if outcome.excinfo is not None:
            return
        report = outcome.get_result()
        # Attributes of a report travel from xdist's workers to its controller.
        if results := self._hand_over():
            vars(report)["drawcheck_results"] = results
        if call.excinfo is None or not self.run.option("report"):
            return
        if self._checker is not None or _means_to_check(item):
            vars(report)["drawcheck_error"] = call.excinfo.exconly().partition("\n")[0][:500]

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        self._keep(report.nodeid, getattr(report, "drawcheck_results", []))
        self.run.finished += report.when == "teardown"
        if report.failed:
            self.run.failed.add(report.nodeid)
            if error := getattr(report, "drawcheck_error", None):
                self.run.broken.setdefault(report.nodeid, f"the test raised {error}")

    @pytest.hookimpl(optionalhook=True)
    def pytest_handlecrashitem(self, crashitem: str) -> None:
        self.run.broken[crashitem] = "the xdist worker that ran this test crashed"
        self.run.finished += 1

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if report.failed:
            self.run.broken[report.nodeid or "pytest"] = "its tests could not be collected"

    def pytest_sessionfinish(self, session: pytest.Session, exitstatus: int) -> None:
        if self.run.writes_report:
            from .report import write_report

            write_report(self.run, session, exitstatus)

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        if self.run.results:
            where = f", report in {folder}" if (folder := self.run.option("report")) else ""
            terminalreporter.write_line(f"drawcheck: --drawcheck-seed {self.run.seed}{where}")
