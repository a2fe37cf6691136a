"""Running trials under supervision, within a hunt's time and its false-alarm budget.

A search may try any point any number of times, since its p-values are never reported. Only a
confirmation, on fresh draws, spends alpha. The confirmations' levels add up to at most alpha, so by
the union bound a sound sampler fails with at most that probability.
"""

import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from ....core import watch
from ....core.errors import Halted, plain_interrupts
from ....core.options import DEFAULT_ALPHA, DEFAULT_DRAWS, KERNEL_DRAWS, Options
from ....core.usercode import blamed_on, pack
from ....core.words import plural
from ....engine.budget import confirmation_share
from ....running.context import Context
from ....running.process import can_fork
from ....running.supervision import Supervisor
from ....running.targets import Target
from ...check import CheckCase
from ..target import DEFAULT_TIMEOUT, HuntTarget
from .attempt import Trial, attempt, first_call
from .calling import CallPlan
from .outcome import TrialOutcome, stopped
from .traits import Traits

T = TypeVar("T")
A = TypeVar("A")
Task = Callable[[HuntTarget, A], T]

# A search calls a trial failed at the first level, and worth a confirmation at the second. With a
# few hundred trials, a sound sampler meets the first in one hunt of several hundred.
_SEARCH_ALPHA, SUSPICIOUS = 1e-5, 0.003
# The fewest draws of a trial: enough to rule out a CDF error of about 0.15.
_FEWEST = 1024
# A p-value so small that as many draws again are all but sure to fail too: a z-score of 13.
_GROSS = 1e-40
# Other confirmations get so many times the draws, which doubles or about triples the z-score.
_AFTER_FAILURE, _AFTER_SUSPICION = 4, 8
# A loop in Python, a program or a slow law gets a quarter of the usual draws.
_SLOW_PART = 4
# A hurried trial gets a tenth of the timeout, and a decisive one three times a trial's time.
_HURRIED_PART, _DECISIVE_TIMES = 10, 3
# With the default timeout and draws: the seconds of a whole hunt, and of one trial in it. They are
# several times what a framework's sampler needs, so that only a slow hunt ever meets them.
_HUNT_SECONDS, _TRIAL_SECONDS = 240, 30
# However late a stage begins, it gets this fraction of the hunt's time.
_LEAST_STAGE = 1 / 32
# On a machine that is up to so many times overloaded, a hunt does as much as on an idle one.
_LOAD = 4
# Just under 32 MiB, which is as far as glibc's dynamic mmap threshold goes.
_LARGEST_REUSED = 31 * 2**20
_WARM_UPS = (("numpy.normal()", "norm()"), ("numpy.poisson(4)", "poisson(4)"))
LATE = TrialOutcome("skipped", "the hunt ran out of time, which a higher --timeout extends")


def _perform(
    hunted: HuntTarget, task: Task[A, T], argument: A, timeout: float, seconds: int
) -> tuple[T | TrialOutcome, float]:
    """The answer, and the CPU time that it took."""
    answer: T | TrialOutcome
    start = time.process_time()
    try:
        # A new interpreter has yet to import the user's files, and that is no hang of the sampler.
        with blamed_on("loading the sampler in a worker", timed=False):
            hunted.load()
        if watch.current is not None:
            watch.current.allow(seconds)
        # A hunt provokes overflows by the hundred, and reports those that matter.
        with plain_interrupts(), warnings.catch_warnings(action="ignore"):
            answer = task(replace(hunted, timeout=timeout), argument)
    except Exception as error:  # Whatever goes wrong at one point, the hunt goes on.
        answer = stopped(error)
    return answer, time.process_time() - start


class TrialRunner:
    def __init__(self, hunted: HuntTarget, context: Context) -> None:
        self.hunted, self.space, self.context = hunted, hunted.space, context
        # A subject of a suite has a seed of its own, which its replay lines can name.
        own = int(context.seeds(0).generate_state(1)[0]) >> 1
        self.seed = own if context.key else context.seed
        self.traits = Traits()
        self.draws = self._confirmations = 0
        # Whether a call has outlasted the whole timeout. Others like it get a tenth.
        self.has_hung = False
        self._work = partial(_perform, hunted)
        self._search = partial(attempt, seed=self.seed, alpha=_SEARCH_ALPHA)
        self._supervisor: Supervisor[Any] = Supervisor(self._work)
        # The pickled work, if it can be sent to other processes.
        self._packed: bytes | None = None
        # Whoever asks for a longer timeout or for more draws is ready to wait longer.
        more_draws = (hunted.target.options.draws or 0) / DEFAULT_DRAWS
        patience = max(1, hunted.timeout / DEFAULT_TIMEOUT) * max(1, more_draws)
        self._trial_seconds = round(min(_TRIAL_SECONDS * patience, 2**31))
        self._seconds = self._deadline = _HUNT_SECONDS * patience
        self._spent = 0.0
        # What the hunt is doing, and how many trials it has run, and left out for lack of time.
        self.stage, self.trials, self.missed = "starting", 0, 0

    def open(self) -> None:
        """Load the user's files and the battery's compiled loops, for forks to start with them."""
        self.hunted.load()
        # Freeing this raises glibc's thresholds for giving memory back, so that each trial reuses
        # the pages of the last. It is never written to, and so costs nothing anywhere.
        np.empty(_LARGEST_REUSED, np.uint8)
        for sampler, law in _WARM_UPS if can_fork() else ():
            target = Target(sampler, Options(law=law, draws=_FEWEST))
            CheckCase(target).run(Context(0, DEFAULT_ALPHA))

    def adopt(self, traits: Traits) -> None:
        """Copies of a sampler that has state of its own would all give the same draws."""
        self.traits = traits
        if self.context.workers.parallel and (traits.repeatable or traits.program):
            self._packed = pack(self._work)

    def begin_stage(self) -> None:
        """Each stage may take half of the time that is left, so that all get some."""
        left = self._seconds - self._spent
        self._deadline = self._spent + max(left / 2, self._seconds * _LEAST_STAGE)

    def out_of_time(self) -> bool:
        """Whether the stage is over. The caller then leaves something out, which is counted."""
        late = self._spent > self._deadline
        self.missed += late
        return late

    def close(self) -> None:
        self._supervisor.close()

    @property
    def stayed_here(self) -> bool:
        return self.context.workers.parallel and self._packed is None

    @property
    def most(self) -> int:
        """The draws of the longest search at one point."""
        slow = self.traits.slow or self.traits.program
        options = self.hunted.target.options
        usual = KERNEL_DRAWS if options.of_kernel else DEFAULT_DRAWS // (_SLOW_PART if slow else 1)
        return options.draws or usual

    def part(self, divisor: int) -> int:
        """The draws of a shorter trial."""
        return max(self.most // divisor, min(self.most, _FEWEST))

    def _timeout(self, hurried: bool) -> float:
        return self.hunted.timeout / (_HURRIED_PART if hurried else 1)

    def _outcome(
        self, result: Callable[[], tuple[T | TrialOutcome, float]], hurried: bool
    ) -> T | TrialOutcome:
        answer: T | TrialOutcome
        start = time.monotonic()
        try:
            answer, cpu = result()
        except Halted as error:
            answer, cpu = stopped(error), 0.0
        # Waiting for a processor is free, but sleeping and hanging are not.
        elapsed = time.monotonic() - start
        self._spent += max(min(elapsed, cpu), elapsed - (_LOAD - 1) * cpu)
        if isinstance(answer, TrialOutcome):
            self.draws, self.trials = self.draws + answer.draws, self.trials + 1
            self.has_hung |= answer.kind == "hang" and not hurried
        self.context.progress(self.draws, None, f"{self.stage}, {plural(self.trials, 'trial')}")
        return answer

    def ask(
        self, task: Task[A, T], argument: A, hurried: bool = False, decisive: bool = False
    ) -> T | TrialOutcome:
        """The task's value, or else an outcome that says what stopped it.

        One that is `decisive` for a fault is done however late it is, and gets longer.
        """
        if not decisive and self.out_of_time():
            return LATE
        self._supervisor.timeout = timeout = self._timeout(hurried)
        seconds = self._trial_seconds * (_DECISIVE_TIMES if decisive else 1)
        return self._outcome(partial(self._supervisor, task, argument, timeout, seconds), hurried)

    def each(
        self, task: Task[A, T], arguments: Iterable[A], hurried: bool = False
    ) -> Iterator[T | TrialOutcome]:
        """The same for many, in order, and in the workers if there are any."""
        if self._packed is None or self.out_of_time():
            yield from (self.ask(task, argument, hurried) for argument in arguments)
            return
        workers, timeout = self.context.workers, self._timeout(hurried)
        limits = timeout, self._trial_seconds
        waiting = deque(
            workers.submit(self._packed, task, argument, *limits, timeout=timeout)
            for argument in arguments
        )
        try:
            while waiting:
                future = waiting.popleft()
                if self.out_of_time() and future.cancel():
                    yield LATE
                else:
                    yield self._outcome(partial(workers.result, future), hurried)
        finally:
            for future in waiting:
                future.cancel()

    def search(self, trials: Sequence[Trial], hurried: bool = False) -> list[TrialOutcome]:
        """After a hang, one small call at each point finds further hangs at less cost."""
        known: dict[Trial, TrialOutcome] = {}
        if self.has_hung:
            plain = [trial for trial in trials if trial.plan is None]
            replies = self.each(first_call, [trial.point for trial in plain], hurried=True)
            pairs = zip(plain, replies, strict=True)
            known = {trial: reply for trial, reply in pairs if reply and reply.kind == "hang"}
        rest = [trial for trial in trials if trial not in known]
        known.update(zip(rest, self.each(self._search, rest, hurried), strict=True))
        return [known[trial] for trial in trials]

    def confirm(self, trial: Trial, decisive: bool = False) -> TrialOutcome:
        """Judge a trial on draws that no search has seen, at the next of the levels of alpha."""
        alpha = self.context.alpha * confirmation_share(self._confirmations)
        self._confirmations += 1
        task = partial(attempt, seed=self.seed, alpha=alpha)
        return self.ask(task, replace(trial, turn=-1 - trial.turn), decisive=decisive)

    def settle(self, trial: Trial, seen: TrialOutcome, hurried: bool = False) -> TrialOutcome:
        """The last word on what a search saw. Only a failure that this returns is reported.

        `hurried` says that a hang may have had only a part of the timeout.
        """
        if hurried and seen.kind == "hang":
            return self.confirm(trial, decisive=True)
        if seen.is_proof or not (seen.failed or seen.p_value < SUSPICIOUS):
            return seen
        more = 1 if seen.p_value < _GROSS else _AFTER_FAILURE if seen.failed else _AFTER_SUSPICION
        longer = replace(trial, draws=min(trial.draws * more, 2 * self.most))
        again = self.confirm(longer, decisive=seen.failed)
        return seen if not seen.failed and again.status == "not judged" else again

    def again(self, trial: Trial) -> TrialOutcome:
        """The same draws as a search had, with the whole timeout."""
        return self.ask(self._search, trial, decisive=True)

    def control(
        self, trial: Trial, failure: TrialOutcome, plainer: CallPlan | None = None
    ) -> TrialOutcome:
        """The same point in plainer calls, in a process where the sampler has never been called.

        If that fails too, the way of calling is not the cause. So that it does not pass by chance,
        it gets more draws than showed the failure, unless that was gross.
        """
        values = max(trial.draws, failure.draws * failure.width)
        if not failure.is_proof and failure.p_value >= _GROSS:
            values = max(values, min(values * _AFTER_FAILURE, 2 * self.most))
        control = Trial(trial.point, values, plainer)
        with Supervisor(self._work, self.hunted.timeout) as alone:
            limits = self.hunted.timeout, _DECISIVE_TIMES * self._trial_seconds
            return self._outcome(partial(alone, self._search, control, *limits), False)
