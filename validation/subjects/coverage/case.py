"""An interval procedure as a subject."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ....generators.estimation import DEFAULT_LEVEL
from ...core.errors import DrawcheckError, nearest
from ...core.expressions import parse_call, real_number
from ...core.options import Options
from ...core.result import NOT_REPLAYABLE, InputFile, Subject
from ...core.usercode import Reference, blamed_on
from ...running.built_ins import build_argument, construct
from ...running.context import Context
from ...running.targets import Target, with_arguments
from .intervals import Intervals
from .judge import CoverageTest
from .procedures import PROCEDURES, checked_level

# At a threshold of 1e-9, a true coverage of 0.918 passes for 0.95 ± 0.01 with chance below 1e-12.
DEFAULT_REPEATS, _DEFAULT_TOLERANCE = 25_000, 0.01


@dataclass(frozen=True)
class CoverageCase:
    """A truth or a level that the options leave out is the procedure's own."""

    procedure: object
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

    def _load(self) -> tuple[object, tuple[InputFile, ...]]:
        if not isinstance(self.procedure, str):
            return self.procedure, ()
        if reference := Reference.parse(self.procedure):
            call = parse_call(reference.what, "the procedure")
            found = reference.load(call.name, self.base)
            if call.args or call.kwargs:
                found = with_arguments(found, *call.resolved(build_argument), self.name)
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

    def _settings(self, procedure: object, alpha: float) -> tuple[float, int, CoverageTest]:
        """The truth, the number of repeats and the test."""
        given = {key: value for key, value in vars(self.options).items() if value is not None}
        if (truth := given.get("truth", getattr(procedure, "truth", None))) is None:
            raise DrawcheckError(
                f"say with --truth what value the intervals of {self.name} should cover"
            )
        level = checked_level(given.get("level", getattr(procedure, "level", DEFAULT_LEVEL)))
        if not 0 <= (tolerance := given.get("tolerance", _DEFAULT_TOLERANCE)) < level:
            raise DrawcheckError(
                f"the tolerance must be at least 0 and below the level, with 0.01 for one point; "
                f"got {tolerance:g}"
            )
        if not 1 <= (repeats := given.get("repeats", DEFAULT_REPEATS)) <= 10**12:
            raise DrawcheckError(f"repeats must be from 1 to 1e12; got {repeats}")
        return real_number(truth, "the truth"), repeats, CoverageTest(level, tolerance, alpha)

    def run(self, context: Context) -> Subject:
        name, (procedure, inputs) = self.name, self._load()
        if not callable(procedure):
            raise DrawcheckError(f"{name} cannot be called; a procedure is f(rng) -> (low, high)")
        truth, repeats, test = self._settings(procedure, context.alpha)
        rng = np.random.default_rng(context.seeds(0))
        seen, before = Intervals(truth), rng.bit_generator.state
        tenths = {-(-repeats * tenth // 10) for tenth in range(1, 11)}
        # Progress is told every half percent, and at least every 100 repeats.
        stride = min(100, max(1, repeats // 200))
        for done in range(1, repeats + 1):
            with blamed_on(f"the procedure {name}"):
                result = procedure(rng)
            seen.add(result)
            if done in tenths:
                seen.history.append((done, seen.covered))
            if done % stride == 0 or done == repeats:
                context.progress(done, repeats)
        subject = test.judge(name, seen)
        unused = f"The procedure ignores the generator it is given: {NOT_REPLAYABLE}."
        notes = subject.notes + (unused,) * (rng.bit_generator.state == before)
        return replace(subject, notes=notes, inputs=inputs)
