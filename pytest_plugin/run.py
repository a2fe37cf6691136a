"""What the tests of one session share, and what is known of how they ended."""

import os
import time
from collections.abc import Generator
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from .checker import Checker

_BARE_ASSERTIONS = {"assert_follows", "assert_same"}
# The options with which pytest runs no test.
_IDLE = (
    "collectonly",
    "setuponly",
    "setupplan",
    "showfixtures",
    "show_fixtures_per_test",
    "cacheshow",
    "markers",
    "help",
    "version",
)

# The sessions that are in the middle of a test. A test may run pytest itself.
running: list["Run"] = []


def _names_the_fixture(item: pytest.Item) -> bool:
    return "drawcheck" in getattr(item, "fixturenames", ())


def _means_to_check(item: pytest.Item) -> bool:
    code = getattr(getattr(item, "function", None), "__code__", None)
    return _names_the_fixture(item) or not _BARE_ASSERTIONS.isdisjoint(
        getattr(code, "co_names", ())
    )


class Run:
    """Under xdist each process has one, with the same seed. The controller's has the results."""

    def __init__(self, config: pytest.Config) -> None:
        self.config = config
        self.started = time.perf_counter()
        # The JSON of each result, by test and then in order. Only a report needs more than "".
        self.results: dict[str, list[str]] = {}
        # Why a test may not have made all its checks, by test.
        self.broken: dict[str, str] = {}
        self.failed: set[str] = set()
        self.finished = 0
        self._seed = getattr(config, "workerinput", {}).get("drawcheck_seed", self.option("seed"))
        self._shares: dict[pytest.Item, float] = {}
        self._test: pytest.Item | None = None
        self._checker: Checker | None = None
        self._process = os.getpid()

    def option(self, name: str) -> Any:
        given = self.config.getoption(f"drawcheck_{name}")
        return given if given is not None else self.config.getini(f"drawcheck_{name}") or None

    @property
    def seed(self) -> Any:
        if self._seed is None:
            import random

            # Tests may seed the `random` module, so the system's generator is asked.
            self._seed = random.SystemRandom().randrange(2**31)
        return self._seed

    @property
    def writes_report(self) -> bool:
        """Not in a worker, nor in a session that is not meant to run any test."""
        if hasattr(self.config, "workerinput") or not self.option("report"):
            return False
        return not any(self.config.getoption(name, None) for name in _IDLE)

    def checker(self) -> "Checker | None":
        """The running test's. A forked process could not hand its results over, so it has none."""
        if self._test is None or os.getpid() != self._process:
            return None
        if self._checker is None:
            from .checker import Checker

            self._checker = Checker(self, self._test, self._share(self._test))
        return self._checker

    def _share(self, test: pytest.Item) -> float:
        # A plugin may run a copy of a test, or one that was never collected.
        return self._shares.get(test) or min(self._shares.values(), default=1.0)

    @pytest.hookimpl(optionalhook=True)
    def pytest_configure_node(self, node: Any) -> None:
        node.workerinput["drawcheck_seed"] = self.seed

    def pytest_sessionstart(self) -> None:
        if self.writes_report:
            from .report import write_placeholder

            write_placeholder(self)

    def pytest_collection_finish(self, session: pytest.Session) -> None:
        """Any test may turn out to check a sampler, so each has a share of alpha set aside.

        Those that visibly mean to split one half, and the rest the other. Every xdist worker
        collects the whole session and so finds the same shares, and a test runs in just one.
        """
        groups: dict[bool, list[pytest.Item]] = {}
        for item in session.items:
            groups.setdefault(_means_to_check(item), []).append(item)
        self._shares = {
            item: 1 / (len(groups) * len(items)) for items in groups.values() for item in items
        }

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item: pytest.Item) -> Generator[None, object, object]:
        self._test, self._checker = item, None
        running.append(self)
        try:
            return (yield)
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
            self.results.setdefault(test, []).extend(results)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(
        self, item: pytest.Item, call: pytest.CallInfo[None]
    ) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        # Attributes of a report travel from xdist's workers to its controller.
        if results := self._hand_over():
            vars(report)["drawcheck_results"] = results
        if call.excinfo is not None and (self._checker is not None or _means_to_check(item)):
            vars(report)["drawcheck_error"] = call.excinfo.exconly().partition("\n")[0][:500]
        return report

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        self._keep(report.nodeid, getattr(report, "drawcheck_results", []))
        self.finished += report.when == "teardown"
        if report.failed:
            self.failed.add(report.nodeid)
            if error := getattr(report, "drawcheck_error", None):
                self.broken.setdefault(report.nodeid, f"the test raised {error}")

    @pytest.hookimpl(optionalhook=True)
    def pytest_handlecrashitem(self, crashitem: str) -> None:
        self.broken[crashitem] = "the xdist worker that ran this test crashed"
        self.finished += 1

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if report.failed:
            self.broken[report.nodeid or "pytest"] = "its tests could not be collected"

    def pytest_sessionfinish(self, session: pytest.Session, exitstatus: int) -> None:
        if self.writes_report:
            from .report import write_report

            write_report(self, session, exitstatus)

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        if self.results:
            where = f", report in {self.option('report')}" if self.option("report") else ""
            terminalreporter.write_line(f"drawcheck: --drawcheck-seed {self.seed}{where}")
