"""A hunt as a subject: its probes in turn, under one budget."""

from contextlib import closing
from dataclasses import dataclass
from fnmatch import fnmatchcase

from ...core.errors import DrawcheckError, plain_interrupts
from ...core.result import Subject
from ...running.context import Context, SubjectInterrupted
from ...running.targets import Target
from ..check import CheckCase
from .conclude import conclude, raise_if_unusable
from .probes import PROBES
from .probes.report import Report
from .sampling.trials import LATE, TrialRunner
from .search.survey import Survey
from .target import HuntTarget


def _probed(survey: Survey, name: str) -> Report:
    """A probe that is cut short claims nothing, but for `parameters`, which lists its points."""
    survey.runner.begin_stage()
    missed, report = survey.runner.missed, PROBES[name](survey)
    if survey.runner.missed == missed or report.faults or name == "parameters":
        return report
    return Report(LATE.detail, notes=(LATE.note(f"the probe `{name}`"),), skipped=True)


@dataclass(frozen=True)
class HuntCase:
    target: Target
    # With several jobs, the hunts of a suite run side by side.
    short = True

    @property
    def name(self) -> str:
        return self.target.name

    @property
    def origin(self) -> str:
        return CheckCase(self.target).origin

    def _probes(self) -> list[str]:
        # The other probes would try a kernel's start, more than its step.
        asked = self.target.options.only or ["parameters" if self.target.options.of_kernel else "*"]
        for pattern in asked:
            if not any(fnmatchcase(name, pattern) for name in PROBES):
                raise DrawcheckError(
                    f"no probe is called {pattern!r}; they are {', '.join(PROBES)}"
                )
        return [name for name in PROBES if any(fnmatchcase(name, each) for each in asked)]

    def run(self, context: Context) -> Subject:
        names, reports = self._probes(), dict[str, Report]()
        with closing(TrialRunner(HuntTarget.of(self.target), context)) as runner:
            survey = Survey(runner)
            try:
                with plain_interrupts():
                    runner.open()
                    runner.begin_stage()
                    if not survey.begin():
                        raise_if_unusable(survey)
                    for number, name in enumerate(names, 1):
                        runner.stage = f"{name} ({number} of {len(names)})"
                        reports[name] = _probed(survey, name)
            except KeyboardInterrupt:
                raise SubjectInterrupted(conclude(survey, reports, whole=False)) from None
        return conclude(survey, reports)
