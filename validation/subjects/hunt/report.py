"""What one probe has to say."""

from dataclasses import dataclass

from .outcome import Outcome
from .space import Space


@dataclass(frozen=True)
class Fault:
    # Where it fails, and how.
    detail: str
    # The confirmation, or the proof.
    outcome: Outcome
    # The part of the space in which the probe finds it again.
    space: Space
    # Whether another probe's fault may be what was seen.
    secondary: bool = False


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
