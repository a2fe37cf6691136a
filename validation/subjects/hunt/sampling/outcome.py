"""The outcome of one trial, from a check's verdict or from the error that stopped it."""

import re
from dataclasses import dataclass
from typing import Literal, get_args

from ....core.errors import Crashed, DrawcheckError, Overran, Stalled
from ....core.result import Figure, Finding, Power, Subject

# How a sampler can fail. A misfit is statistical evidence, and the others are proof.
Failure = Literal["hang", "crash", "error", "impossible", "misfit"]
# Why a point has no verdict: the law does not take its parameters, the sampler is too slow, the
# hunt left it out, or anything else.
Unjudged = Literal["no law", "slow", "skipped", "unclear"]
Kind = Literal["passed", "refused"] | Failure | Unjudged
Status = Literal["passed", "failed", "refused", "not judged"]
FAILURES, UNJUDGED = get_args(Failure), get_args(Unjudged)

# Impossible draws are rare up to this fraction, and this many more for the luck of a short trial.
_RARE, _FEW = 1e-4, 3
# A z-score of about 7. A search fails at about 5, and two runs differ by about √2.
_FAINT = 1e-12
# In the text of an error: a program's exit before any value, its signal, and a Python exception.
_EXIT = re.compile(r"exited with status \d+ after 0 of ")
_SIGNAL = re.compile(r"\bSIG[A-Z]+\b")
_RAISED = re.compile(r" raised (\w+).*(\([^()]*, line \d+)")


class NoVerdict(DrawcheckError):
    """Ends a trial for a reason that is no fault of the sampler."""

    def __init__(self, kind: Literal["refused"] | Unjudged, message: object) -> None:
        super().__init__(message)
        self.kind = kind


@dataclass(frozen=True)
class TrialOutcome:
    kind: Kind
    detail: str
    draws: int = 0
    # The least p-value of any check, by which points are ranked.
    p_value: float = 1.0
    # The leading failure, with its figure.
    finding: Finding | None = None
    figure: Figure | None = None
    power: Power | None = None
    notes: tuple[str, ...] = ()
    # The values in one draw.
    width: int = 1

    @property
    def status(self) -> Status:
        if self.kind == "passed" or self.kind == "refused":
            return self.kind
        return "failed" if self.failed else "not judged"

    @property
    def failed(self) -> bool:
        return self.kind in FAILURES

    @property
    def is_proof(self) -> bool:
        """Whether it failed as no sound sampler ever does."""
        return self.failed and self.kind != "misfit"

    @property
    def impossible_draws(self) -> int:
        count = self.finding and self.finding.observed
        return int(count or 1) if self.kind == "impossible" else 0

    @property
    def is_rare(self) -> bool:
        """Whether it failed for a few impossible draws among very many."""
        return 0 < self.impossible_draws <= _FEW + _RARE * self.draws

    @property
    def is_faint(self) -> bool:
        """Whether as many fresh draws might well pass."""
        return not self.is_proof and self.p_value > _FAINT

    @property
    def symptom(self) -> Kind:
        """Draws that fit badly turn into impossible ones as a fault grows, so those are one."""
        return "misfit" if self.kind == "impossible" else self.kind

    def note(self, what: str) -> str:
        """Says that `what` was refused or not judged, and why."""
        why = self.detail.removesuffix(".")
        return f"{self.status.capitalize()}: {what} ({why[:1].lower()}{why[1:]})."

    def is_like(self, other: "TrialOutcome") -> bool:
        """Whether both are of one fault: rare impossible draws, or one exception from one line."""
        if self.kind == other.kind == "error":
            mine, theirs = _RAISED.search(self.detail), _RAISED.search(other.detail)
            return bool(mine and theirs and mine.groups() == theirs.groups())
        return self.is_rare and other.is_rare


def judged(subject: Subject) -> TrialOutcome:
    """The outcome of a trial whose check ran to its end."""
    p_values = [each.p_value for each in subject.checks if each.p_value is not None]
    least, draws = min(p_values, default=1.0), subject.draws
    if subject.verdict != "fail":
        kind: Kind = "passed" if subject.verdict == "pass" else "unclear"
        return TrialOutcome(
            kind, subject.summary, draws, least, power=subject.rules_out, notes=subject.notes
        )
    lead = subject.checks[0]
    figure = next((each for each in subject.figures if lead.name in each.shows), None)
    kind = "impossible" if lead.p_value is None else "misfit"
    # The advice on draws that were sorted afterwards is for files.
    detail = lead.detail.partition(";")[0] if lead.name == "order" else lead.detail
    return TrialOutcome(kind, detail.removesuffix("."), draws, least, lead, figure)


def _of_a_program(text: str) -> Kind:
    said, _, printed = text.partition("\nIts standard error:")
    if "printed nothing for" in said:
        return "hang"
    if _SIGNAL.search(said.rpartition("`")[2]):
        return "crash"
    # A program has no ValueError, and refuses by leaving before it has printed a value.
    broke = "Traceback (most recent call last)" in printed and "ValueError" not in printed
    return "refused" if _EXIT.search(said) and not broke else "error"


def stopped(error: Exception) -> TrialOutcome:
    """The outcome of a trial that raised. Only the sampler's own errors count against it."""
    text = " ".join(str(error).split()).removesuffix(".")
    kind: Kind = "unclear"
    if isinstance(error, NoVerdict):
        kind = error.kind
    elif isinstance(error, Overran):
        kind = "slow"
    elif not isinstance(error, DrawcheckError):
        text = f"drawcheck itself failed: {type(error).__name__}: {text}"
    elif text.startswith("`"):
        kind = _of_a_program(str(error))
    elif text.startswith("the sampler"):
        ended: Kind = "crash" if isinstance(error, Crashed) else "error"
        kind = "hang" if isinstance(error, Stalled) else ended
    return TrialOutcome(kind, text)
