"""What the tests of one session share, and what is known of how they ended."""

from __future__ import annotations

import time

import pytest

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


class PytestRun:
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
        handed_down = getattr(config, "workerinput", {})
        self._seed: int | str | None = handed_down.get("drawcheck_seed", self.option("seed"))

    def option(self, name: str) -> str | None:
        given: str | None = self.config.getoption(f"drawcheck_{name}")
        return given if given is not None else self.config.getini(f"drawcheck_{name}") or None

    @property
    def seed(self) -> int | str:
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
