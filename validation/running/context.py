"""What a subject is given to run with, what it must offer, and how it ends on Ctrl-C."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

from ..core.result import Result, Subject
from .workers import Workers

if TYPE_CHECKING:
    import numpy as np


class Progress(Protocol):
    def __call__(self, done: int, total: int | None, stage: str = "", /) -> None:
        """A run that cannot know its total may say in `stage` what it is doing."""


def silent(done: int, total: int | None, stage: str = "") -> None:
    """Progress that nobody watches."""


@dataclass(frozen=True)
class Context:
    seed: int
    # The chance with which this subject may fail if it is sound: its part of the run's alpha.
    alpha: float
    # Tells apart the streams of subjects that share a seed.
    key: int = 0
    workers: Workers = field(default_factory=Workers)
    progress: Progress = silent

    def seeds(self, shard: int) -> "np.random.SeedSequence":
        import numpy as np

        return np.random.SeedSequence(self.seed, spawn_key=(self.key, shard))


class Case(Protocol):
    """Something to check, not yet loaded or run."""

    @property
    def name(self) -> str:
        """What it is called unless the user names it."""

    @property
    def origin(self) -> str:
        """What running it touches, as in `Target.kind`."""

    @property
    def short(self) -> bool:
        """Whether it is over too soon to gain from being split."""

    def run(self, context: Context) -> Subject: ...


class SubjectInterrupted(KeyboardInterrupt):
    """Ctrl-C, with what one subject had found by then."""

    def __init__(self, subject: Subject) -> None:
        super().__init__(subject)
        self.subject = subject


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with the partial result of the run."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result
