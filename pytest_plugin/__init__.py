"""The pytest plugin. It imports nothing heavy until a test checks a sampler.

pytest loads it in every project that has drawcheck installed. So this file, `hooks` and `run` use
only what old pytests have, and leave their annotations unevaluated.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import pytest

from .hooks import Hooks, running
from .run import PytestRun

if TYPE_CHECKING:
    from .checker import Checker

_OPTIONS = {
    "seed": ("N", "repeat the draws of an earlier session (default: a fresh seed)"),
    "alpha": ("P", "the chance that the whole session fails sound samplers (default: 1e-6)"),
    "effort": ("NAME", "quick, default or thorough: 2**17, 2**22 or 2**27 draws a check"),
    "timeout": ("SECONDS", "the longest that one call of a sampler may take (default: no limit)"),
    "report": ("DIR", "write one report of all checks here"),
}


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("drawcheck")
    for name, (meta, about) in _OPTIONS.items():
        group.addoption(f"--drawcheck-{name}", metavar=meta, help=about)
        parser.addini(f"drawcheck_{name}", about)


def pytest_configure(config: pytest.Config) -> None:
    run = PytestRun(config)
    config.pluginmanager.register(Hooks(run), "drawcheck-hooks")
    if any(map(run.option, _OPTIONS)):
        from .settings import validate

        validate(run)


def running_checker() -> Checker | None:
    """What a bare `assert_follows` goes through while a test is running in this process."""
    return running[-1].checker() if running else None


@pytest.fixture
def drawcheck() -> Checker:
    """Assertions on samplers, under the session's seed and false-alarm budget."""
    checker = running_checker()
    assert checker is not None
    return checker
