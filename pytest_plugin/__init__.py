"""The pytest plugin. It imports nothing heavy until a test asks for the `drawcheck` fixture."""

import time
from collections.abc import Generator
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from .checker import Checker

EFFORTS = {"quick": 2**17, "default": 2**22, "thorough": 2**27}


class Run:
    """What the tests of one session share. Under xdist each process has one, with the same seed."""

    def __init__(self, config: pytest.Config) -> None:
        self.config = config
        self.tests = 1
        self.started = time.perf_counter()
        # The JSON of each result, by test and then in order.
        self.results: dict[str, list[str]] = {}
        self._seed = getattr(config, "workerinput", {}).get("drawcheck_seed", self.option("seed"))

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

    @pytest.hookimpl(optionalhook=True)
    def pytest_configure_node(self, node: Any) -> None:
        node.workerinput["drawcheck_seed"] = self.seed

    def pytest_collection_finish(self, session: pytest.Session) -> None:
        # Every xdist worker collects the whole session, so all of them count the same.
        self.tests = max(
            1, sum("drawcheck" in getattr(i, "fixturenames", ()) for i in session.items)
        )

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(
        self, item: pytest.Item, call: pytest.CallInfo[None]
    ) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        if call.when == "teardown" and (checker := item.stash.get(CHECKER, None)):
            # Attributes of a report travel from xdist's workers to its controller.
            vars(report)["drawcheck_results"] = checker.hand_over()
        return report

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if results := getattr(report, "drawcheck_results", None):
            self.results[report.nodeid] = results

    def pytest_sessionfinish(self) -> None:
        if self.option("report") and not hasattr(self.config, "workerinput"):
            from .checker import write_report

            write_report(self)

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        if self.results:
            where = f", report in {self.option('report')}" if self.option("report") else ""
            terminalreporter.write_line(f"drawcheck: --drawcheck-seed {self.seed}{where}")


CHECKER = pytest.StashKey["Checker"]()
_RUN = pytest.StashKey[Run]()
_OPTIONS = {
    "seed": ("N", "repeat the draws of an earlier session (default: a fresh seed)"),
    "alpha": ("P", "the chance that the whole session fails sound samplers (default: 1e-6)"),
    "effort": ("NAME", "quick, default or thorough: 2**17, 2**22 or 2**27 draws a check"),
    "report": ("DIR", "write one report of all checks here"),
}


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("drawcheck")
    for name, (meta, about) in _OPTIONS.items():
        group.addoption(f"--drawcheck-{name}", metavar=meta, help=about)
        parser.addini(f"drawcheck_{name}", about)


def pytest_configure(config: pytest.Config) -> None:
    run = config.stash[_RUN] = Run(config)
    config.pluginmanager.register(run, "drawcheck-run")
    if any(map(run.option, _OPTIONS)):
        from .checker import validate

        validate(run)


@pytest.fixture
def drawcheck(request: pytest.FixtureRequest) -> "Checker":
    """Assertions on samplers, under the session's seed and false-alarm budget."""
    from .checker import Checker

    checker = request.node.stash[CHECKER] = Checker(request.config.stash[_RUN], request.node)
    return checker
