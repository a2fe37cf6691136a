"""The session's options, checked and converted."""

import os
from pathlib import Path

import pytest

from ..validation.core.errors import DrawcheckError
from ..validation.core.options import DEFAULT_DRAWS, Options
from ..validation.running.replay import command_line
from ..validation.running.runner import Settings
from .run import PytestRun

# The draws of a check that names none.
EFFORTS = {"quick": 2**17, "default": DEFAULT_DRAWS, "thorough": 2**27}


def shared_options(run: PytestRun) -> dict[str, object]:
    return {"seed": run.seed, "alpha": run.option("alpha"), "timeout": run.option("timeout")}


def folder(run: PytestRun) -> Path:
    return run.config.invocation_params.dir / str(run.option("report"))


def replay_line(run: PytestRun, test: str | None) -> str:
    words = ["pytest", *run.config.args]
    if test is not None:
        file, colons, rest = test.partition("::")
        file = os.path.relpath(run.config.rootpath / file, run.config.invocation_params.dir)
        words[1:] = [file + colons + rest]
    words += [
        f"--drawcheck-{k}={v}" for k in ("effort", "alpha", "timeout") if (v := run.option(k))
    ]
    return command_line([*words, f"--drawcheck-seed={run.seed}"])


def session_settings(run: PytestRun) -> Settings:
    settings = Settings.of(Options.of("audit", shared_options(run)))
    settings.replay, settings.started = lambda _: replay_line(run, None), run.started
    return settings


def validate(run: PytestRun) -> None:
    """Refuse bad options before any test runs."""
    try:
        if run.writes_report:
            from ..reports.write import discard, prepare

            discard(folder(run))
            prepare(folder(run))
        session_settings(run)
        if (run.option("effort") or "default") not in EFFORTS:
            raise DrawcheckError(f"the effort must be one of {', '.join(EFFORTS)}")
    except DrawcheckError as error:
        raise pytest.UsageError(f"drawcheck: {error}") from None
