"""What came of one trial."""

import re
from dataclasses import dataclass
from typing import Literal

from ....core.errors import Crashed, DrawcheckError, Overran, Stalled
from ....core.result import Figure, Finding, Power, Subject

# How a sampler can fail. All but the last are proof by themselves.
Symptom = Literal["hang", "crash", "error", "impossible", "misfit"]
# Why a point has no verdict: it has no law, the sampler is slow, it lies among hangs, and the rest.
Excuse = Literal["lawless", "slow", "skipped", "unclear"]
Kind = Literal["passed", "refused"] | Symptom | Excuse
Status = Literal["passed", "failed", "refused", "not judged"]

# A program's exit status, after the number of values that it printed.
_EXIT = re.compile(r"exited with status \d+ after 0 of ")
# Impossible draws are rare up to this share, and this many more for the luck of a short trial.
_RARE, _FEW = 1e-4, 3
# A z-score of about 7. A search fails at about 5, and a second look is off by 1.4 or so.
_FAINT = 1e-12
_RAISED = re.compile(r" raised (\w+).*(\([^()]*, line \d+)")
_SIGNAL = re.compile(r"\bSIG[A-Z]+\b")


class Refused(DrawcheckError):
    """The sampler does not take these parameters."""


class Slow(DrawcheckError):
    """A call would take too much time or memory."""


class NoLaw(DrawcheckError):
    """The law does not take these parameters."""


@dataclass(frozen=True)
class TrialOutcome:
    kind: Kind
    detail: str
    draws: int = 0
    # The least p-value of any check, by which places are ranked.
    p_value: float = 1.0
    # The leading failure, with its picture.
    finding: Finding | None = None
    figure: Figure | None = None
    power: Power | None = None
    notes: tuple[str, ...] = ()

    @property
    def status(self) -> Status:
        match self.kind:
            case "passed" | "refused":
                return self.kind
            case "lawless" | "slow" | "skipped" | "unclear":
                return "not judged"
        return "failed"

    @property
    def failed(self) -> bool:
        return self.status == "failed"

    @property
    def is_proof(self) -> bool:
        """Whether it failed as no sound sampler ever does."""
        return self.failed and self.kind != "misfit"

    @property
    def is_rare(self) -> bool:
        """Whether it failed for a few impossible draws among very many."""
        count = self.finding and self.finding.observed
        return self.kind == "impossible" and (count or 0) <= _FEW + _RARE * self.draws

    @property
    def is_faint(self) -> bool:
        """Whether as many fresh draws might well pass."""
        return not self.is_proof and self.p_value > _FAINT

    def is_like(self, other: "TrialOutcome") -> bool:
        """Whether both are plainly of one fault, wherever and however they were met."""
        if self.is_rare and other.is_rare:
            return True
        return bool(self.raised) and self.raised == other.raised

    @property
    def raised(self) -> str:
        """The type and the line of the sampler's exception, whatever values its message has."""
        found = _RAISED.search(self.detail) if self.kind == "error" else None
        return f"{found[1]} {found[2]}" if found else ""

    @property
    def symptom(self) -> Kind:
        """Draws that fit badly turn into impossible ones as a fault grows, so those are one."""
        return "misfit" if self.kind == "impossible" else self.kind

    @property
    def drew(self) -> bool:
        """Whether the sampler gave draws that the law can give."""
        return self.kind in ("passed", "misfit")


def judged(subject: Subject) -> TrialOutcome:
    """From the ordinary check's verdict."""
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
    """From whatever cut a trial short. Only what came from the sampler is held against it."""
    text = " ".join(str(error).split()).removesuffix(".")
    kind: Kind = "unclear"
    if isinstance(error, Refused | NoLaw):
        kind = "refused" if isinstance(error, Refused) else "lawless"
    elif isinstance(error, Slow | Overran):
        kind = "slow"
    elif not isinstance(error, DrawcheckError):
        text = f"drawcheck itself failed: {type(error).__name__}: {text}"
    elif text.startswith("`"):
        kind = _of_a_program(str(error))
    elif text.startswith("the sampler"):
        ended: Kind = "crash" if isinstance(error, Crashed) else "error"
        kind = "hang" if isinstance(error, Stalled) else ended
    return TrialOutcome(kind, text)
