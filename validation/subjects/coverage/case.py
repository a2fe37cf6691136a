"""An interval procedure as a subject."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...core.errors import DrawcheckError, nearest
from ...core.expressions import parse_call, real_number
from ...core.options import Options
from ...core.result import NOT_REPLAYABLE, InputFile, Subject, Verdict
from ...core.usercode import Reference, blamed_on
from ...running.built_ins import build_argument, construct
from ...running.context import Context
from ...running.targets import Target, with_arguments
from .judge import DEFAULT_REPEATS, judge_coverage
from .procedures import PROCEDURES


@dataclass(frozen=True)
class CoverageCase:
    """None takes the procedure's own truth and level, and the usual tolerance and repeats."""

    procedure: Any
    options: Options
    base: Path = Path()

    short = True

    @property
    def name(self) -> str:
        return Target(self.procedure).name

    @property
    def origin(self) -> str:
        if not isinstance(self.procedure, str):
            return "object"
        return "code" if Reference.parse(self.procedure) else "built-in"

    def _load(self, name: str) -> tuple[Any, tuple[InputFile, ...]]:
        if self.origin == "object":
            return self.procedure, ()
        if reference := Reference.parse(self.procedure):
            call = parse_call(reference.what, "the procedure")
            found = reference.load(call.name, self.base)
            if call.args or call.kwargs:
                found = with_arguments(found, *call.resolved(build_argument), name)
            return found, reference.inputs(self.base)
        call = parse_call(self.procedure, "the procedure")
        if call.name not in PROCEDURES:
            raise DrawcheckError(
                f"unknown procedure {call.name!r}.{nearest(call.name, PROCEDURES)} "
                "`drawcheck list` shows the built-in ones, and a function is named as file.py:name."
            )
        if self.options.level is not None:
            call.kwargs.setdefault("level", self.options.level)
        return construct(PROCEDURES[call.name], call), ()

    def run(self, context: Context) -> Subject:
        name = self.name
        procedure, inputs = self._load(name)
        if not callable(procedure):
            raise DrawcheckError(f"{name} cannot be called; a procedure is f(rng) -> (low, high)")
        truth = (
            getattr(procedure, "truth", None) if self.options.truth is None else self.options.truth
        )
        if truth is None:
            raise DrawcheckError(
                f"say with --truth what value the intervals of {name} should cover"
            )
        level = (
            getattr(procedure, "level", 0.95) if self.options.level is None else self.options.level
        )
        repeats = DEFAULT_REPEATS if self.options.repeats is None else self.options.repeats
        rng = np.random.default_rng(context.seeds(0))
        before = rng.bit_generator.state

        def blamed(rng: np.random.Generator) -> Any:
            with blamed_on(f"the procedure {name}"):
                return procedure(rng)

        report = judge_coverage(
            blamed,
            real_number(truth, "the truth"),
            rng,
            level=real_number(level, "the level"),
            tolerance=0.01 if self.options.tolerance is None else self.options.tolerance,
            repeats=repeats,
            threshold=context.alpha,
            progress=lambda done: context.progress(done, repeats),
        )
        checks = tuple(sorted(report.findings, key=lambda finding: finding.verdict != "fail"))
        failed = checks[0].verdict == "fail"
        verdict: Verdict = "fail" if failed else "inconclusive" if report.inconclusive else "pass"
        summary = f"{checks[0].name}: {checks[0].detail}"
        notes = tuple(report.notes)
        if rng.bit_generator.state == before:
            notes += (f"The procedure ignores the generator it is given: {NOT_REPLAYABLE}.",)
        return Subject(
            name,
            "coverage",
            None,
            repeats,
            verdict,
            (report.inconclusive or summary) if not failed else summary,
            checks=checks,
            rules_out=None if failed else report.power,
            notes=notes,
            figures=tuple(report.figures),
            inputs=inputs,
        )
