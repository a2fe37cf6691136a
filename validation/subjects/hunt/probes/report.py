"""What one probe has to say."""

from dataclasses import dataclass

from ..ranges.space import Space
from ..sampling.outcome import TrialOutcome


@dataclass(frozen=True)
class Fault:
    # Where it fails, and how.
    detail: str
    # The confirmation, or the proof.
    outcome: TrialOutcome
    # The part of the space in which the probe finds it again.
    space: Space
    # Whether another probe's fault may be what was seen.
    secondary: bool = False

    def repeats(self, other: "Fault") -> bool:
        """Whether both are alike, or both are what plainer calls show too."""
        is_common = self.secondary and other.secondary
        same = self.outcome.symptom == other.outcome.symptom
        return self.outcome.is_like(other.outcome) or (is_common and same)


@dataclass(frozen=True)
class Report:
    # What was tried; or, if the probe is skipped, why.
    covered: str
    faults: tuple[Fault, ...] = ()
    notes: tuple[str, ...] = ()
    skipped: bool = False


def skip(reason: str) -> Report:
    return Report(reason, skipped=True)


NOWHERE = skip("there is no point at which the sampler passes an ordinary check")
