"""Where trials run, and how they share the false-alarm budget.

A search may look anywhere, as often as it likes, and accuses nobody. Only a confirmation spends
alpha, and its draws are fresh.
"""

import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from ...core.errors import Halted, plain_interrupts
from ...core.options import DEFAULT_DRAWS, KERNEL_DRAWS, Options
from ...core.usercode import blamed_on, pack
from ...engine.budget import confirmation_share
from ...running.context import Context
from ...running.process import can_fork
from ...running.supervision import Supervisor
from ...running.targets import Target
from ..check import CheckCase
from .outcome import Outcome, stopped
from .quarry import Quarry
from .traits import Traits
from .trial import Trial, answers, attempt

T = TypeVar("T")
Task = Callable[[Quarry, Any], T]

# A search calls a trial failed at this level, and worth more draws at the next.
_SEARCH_ALPHA, _SUSPICIOUS = 1e-5, 0.003
_FEWEST = 1024


def _perform(quarry: Quarry, task: Task[T], argument: Any, timeout: float) -> T | Outcome:
    try:
        # A new interpreter has yet to import the user's files, and that is no hang of the sampler.
        with blamed_on("loading the sampler in a worker", timed=False):
            quarry.load()
        # A hunt provokes overflows by the hundred, and reports those that matter.
        with plain_interrupts(), warnings.catch_warnings(action="ignore"):
            return task(replace(quarry, target=quarry.target.but(timeout=timeout)), argument)
    except Exception as error:  # Whatever goes wrong at one point, the hunt goes on.
        return stopped(error)


def _load_loops() -> None:
    """Load the battery's compiled loops once, so that each forked process starts with them."""
    for sampler, law in (("numpy.normal()", "norm()"), ("numpy.poisson(4)", "poisson(4)")):
        CheckCase(Target(sampler, Options(law=law, draws=_FEWEST))).run(Context(0, 1e-6))


class Bench:
    def __init__(self, quarry: Quarry, context: Context) -> None:
        self.quarry, self.space, self.context = quarry, quarry.space, context
        # A subject of a suite has a seed of its own, which its replay lines can name.
        own = int(context.seeds(0).generate_state(1)[0]) >> 1
        self.seed = own if context.key else context.seed
        self.traits = Traits()
        self.draws = self._confirmations = 0
        # Whether a call has outlasted the whole timeout. Others like it get a tenth.
        self.has_hung = False
        self._work = partial(_perform, quarry)
        self._look = partial(attempt, seed=self.seed, alpha=_SEARCH_ALPHA)
        self._supervisor: Supervisor[Any] = Supervisor(self._work)
        self._packed: bytes | None = None

    def open(self) -> None:
        self.quarry.load()
        if can_fork():
            _load_loops()

    def adopt(self, traits: Traits) -> None:
        """Copies of a sampler that has state of its own would all give the same draws."""
        self.traits = traits
        if self.context.workers.parallel and (traits.repeatable or traits.program):
            self._packed = pack(self._work)

    def close(self) -> None:
        self._supervisor.close()

    @property
    def stayed_here(self) -> bool:
        return self.context.workers.parallel and self._packed is None

    @property
    def most(self) -> int:
        """The draws of the longest search at one point."""
        slow = self.traits.looped or self.traits.program
        options = self.quarry.target.options
        usual = KERNEL_DRAWS if options.of_kernel else DEFAULT_DRAWS // (4 if slow else 1)
        return options.draws or usual

    def part(self, divisor: int) -> int:
        return max(self.most // divisor, min(self.most, _FEWEST))

    def _outcome(self, result: Callable[[], T], hurried: bool) -> T | Outcome:
        answer: T | Outcome
        try:
            answer = result()
        except Halted as error:
            answer = stopped(error)
        if isinstance(answer, Outcome):
            self.draws += answer.draws
            self.has_hung |= answer.kind == "hang" and not hurried
            self.context.progress(self.draws, None)
        return answer

    def ask(self, task: Task[T], argument: Any, hurried: bool = False) -> T | Outcome:
        """The task's value, or else an outcome that says what stopped it."""
        self._supervisor.timeout = timeout = self.quarry.timeout / (10 if hurried else 1)
        return self._outcome(partial(self._supervisor, task, argument, timeout), hurried)

    def each(
        self, task: Task[T], arguments: Iterable[Any], hurried: bool = False
    ) -> Iterator[T | Outcome]:
        """The same for many, in order, and in the workers if there are any."""
        if self._packed is None:
            yield from (self.ask(task, argument, hurried) for argument in arguments)
            return
        workers, timeout = self.context.workers, self.quarry.timeout / (10 if hurried else 1)
        waiting = deque(
            workers.submit(self._packed, task, argument, timeout, timeout=timeout)
            for argument in arguments
        )
        try:
            while waiting:
                yield self._outcome(partial(workers.result, waiting.popleft()), hurried)
        finally:
            for future in waiting:
                future.cancel()

    def search(self, trials: Sequence[Trial], hurried: bool = False) -> list[Outcome]:
        known: dict[Trial, Outcome] = {}
        if self.has_hung:
            plain = [trial for trial in trials if trial.plan is None]
            replies = self.each(answers, [trial.point for trial in plain], hurried=True)
            pairs = zip(plain, replies, strict=True)
            known = {trial: reply for trial, reply in pairs if reply and reply.kind == "hang"}
        rest = [trial for trial in trials if trial not in known]
        known.update(zip(rest, self.each(self._look, rest, hurried), strict=True))
        return [known[trial] for trial in trials]

    def confirm(self, trial: Trial) -> Outcome:
        """Judge a trial on draws that no search has seen, with a share of alpha."""
        alpha = self.context.alpha * confirmation_share(self._confirmations)
        self._confirmations += 1
        task = partial(attempt, seed=self.seed, alpha=alpha)
        return self.ask(task, replace(trial, turn=-1 - trial.turn))

    def settle(self, trial: Trial, seen: Outcome) -> Outcome:
        """The last word on what a search saw. Only a failure that this returns is reported."""
        if seen.is_proof or not (seen.failed or seen.p_value < _SUSPICIOUS):
            return seen
        more = 1 if seen.p_value < 1e-40 else 4 if seen.failed else 8
        again = self.confirm(replace(trial, draws=min(trial.draws * more, 2 * self.most)))
        return seen if not seen.failed and again.status == "not judged" else again

    def again(self, trial: Trial) -> Outcome:
        """The same draws as a search had, with the whole timeout."""
        return self.ask(self._look, trial)

    def fails_anyway(self, trial: Trial, outcome: Outcome) -> bool:
        """Whether as many draws in ordinary calls fail too, so that the plan is not the cause."""
        return self.afresh(Trial(trial.point, max(trial.draws, outcome.draws))).failed

    def afresh(self, trial: Trial) -> Outcome:
        """A search in a process where the sampler has never been called."""
        with Supervisor(self._work, self.quarry.timeout) as alone:
            return self._outcome(partial(alone, self._look, trial, self.quarry.timeout), False)
