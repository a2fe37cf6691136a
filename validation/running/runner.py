"""Running subjects under one false-alarm budget, and making the result."""

import hashlib
import platform
import secrets
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cache, partial
from typing import Literal

from ..core.options import DEFAULT_ALPHA, Options
from ..core.result import NOT_REPLAYABLE, Provenance, Result, Subject
from ..core.usercode import pack
from .cluster import Cluster
from .context import Case, Context, Interrupted, Progress, SubjectInterrupted, silent
from .outcomes import attempt, guarded, overall, summary, unfinished
from .supervision import Supervisor
from .worker import relay
from .workers import Workers


@dataclass(frozen=True)
class Entry:
    """A case under the name that it has in a result."""

    name: str
    case: Case
    expect: Literal["pass", "fail"] = "pass"
    # Why it is expected to fail, or anything else that the reader should know.
    note: str | None = None
    group: str | None = None
    # In place of the run's.
    timeout: float | None = None


@dataclass
class Settings:
    """What all subjects of a run share."""

    seed: int
    alpha: float
    jobs: int = 1
    scheduler: str | None = None
    # The longest that one call of users' code may take.
    timeout: float | None = None
    # Whether the run is in a supervised process already.
    supervised: bool = False
    # Gives the line that repeats one named subject of the run, or with None all of it.
    replay: Callable[[str | None], str] | None = None
    started: float = field(default_factory=time.perf_counter)

    @staticmethod
    def of(options: Options) -> "Settings":
        # A fresh seed is below 2**31, so that any program can take it as it is.
        seed = secrets.randbelow(2**31) if options.seed is None else options.seed
        alpha = options.alpha or DEFAULT_ALPHA
        return Settings(seed, alpha, options.jobs or 1, options.scheduler, options.timeout)

    def workers(self, timeout: float | None) -> Workers:
        if self.scheduler is None:
            return Workers(self.jobs, timeout)
        return Cluster(self.scheduler, timeout)


def stream_key(name: str) -> int:
    """A subject's draws depend on the seed and its name, and not on the other subjects."""
    return int.from_bytes(hashlib.sha256(name.encode(errors="surrogatepass")).digest()[:8])


@cache
def _versions() -> dict[str, str]:
    from importlib.metadata import version

    found = {name: version(name) for name in ("drawcheck", "numpy", "scipy", "numba")}
    return {"python": sys.version.split()[0], **found}


def _is_replayable(subject: Subject) -> bool:
    return not any(NOT_REPLAYABLE in note for note in subject.notes)


def with_replay(subject: Subject, line: str | None) -> Subject:
    return replace(subject, replay=line if _is_replayable(subject) else None)


def assemble(subjects: Sequence[Subject], settings: Settings) -> Result:
    replayable = not subjects or any(map(_is_replayable, subjects))
    provenance = Provenance(
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        platform=f"{platform.system()} {platform.release()} {platform.machine()}",
        versions=dict(_versions()),
        replay=settings.replay(None) if settings.replay and replayable else None,
        seconds=round(time.perf_counter() - settings.started, 2),
    )
    verdict = overall([subject.outcome for subject in subjects])
    return Result(
        verdict,
        summary(subjects),
        settings.alpha,
        settings.seed,
        tuple(subjects),
        provenance=provenance,
    )


def _report(name: str, place: int, of: int, done: int, total: int | None, stage: str = "") -> None:
    """Relay the progress of a subject that `place` others precede, in a run of `of` subjects."""
    share = (place + done / total) / of if total else place / of if of > 1 else None
    # What is counted depends on the kind of subject: draws, intervals or trials.
    count = f"{done:,} of {total:,}" if total else f"{done:,} so far"
    relay(f"{name}: {stage or count}" if stage or done else name, share)


def within_timeout(work: Callable[[Settings], Result], settings: Settings) -> Result:
    """Do the work in this process, unless it has a timeout that only a supervisor can enforce."""
    if settings.timeout is None or settings.supervised:
        return work(settings)
    supervised = partial(work, replace(settings, supervised=True))
    with Supervisor(supervised, settings.timeout) as supervisor:
        return supervisor()


def _run_one(case: Case, key: int, settings: Settings) -> Result:
    def result(subject: Subject) -> Result:
        return assemble([with_replay(subject, settings.replay and settings.replay(None))], settings)

    with closing(settings.workers(settings.timeout)) as workers:
        # A scheduler's address that is wrong stops the run at once.
        workers.start()
        progress = partial(_report, case.name, 0, 1)
        try:
            context = Context(settings.seed, settings.alpha, key, workers, progress)
            return result(attempt(case, context))
        except SubjectInterrupted as stop:
            raise Interrupted(result(stop.subject)) from None


def run_one(case: Case, settings: Settings, key: int = 0) -> Result:
    """Run a single case. What stops it from running is raised."""
    return within_timeout(partial(_run_one, case, key), settings)


class _Schedule:
    """Many subjects: the short ones in parallel where that helps, and then the rest in turn."""

    def __init__(self, entries: Sequence[Entry], settings: Settings, alpha: float) -> None:
        self.entries = [replace(e, timeout=e.timeout or settings.timeout) for e in entries]
        self.settings, self.alpha = settings, alpha
        self.done: dict[str, Subject] = {}

    def _task(self, entry: Entry, workers: Workers, progress: Progress) -> Callable[[], Subject]:
        context = Context(self.settings.seed, self.alpha, stream_key(entry.name), workers, progress)
        return partial(attempt, entry.case, context)

    def _settle(self, name: str, outcome: Callable[[], Subject]) -> None:
        """Wait for one subject, and keep it even if it is cut short."""
        relay(name, len(self.done) / len(self.entries))
        try:
            self.done[name] = guarded(outcome)
        except SubjectInterrupted as stop:
            self.done[name] = stop.subject
            raise

    def _in_parallel(self, workers: Workers) -> None:
        sent: dict[str, Future[Subject]] = {}
        try:
            for entry in self.entries:
                movable = entry.case.short and entry.case.origin in ("code", "built-in")
                if movable and (packed := pack(self._task(entry, Workers(), silent))):
                    sent[entry.name] = workers.submit(packed, timeout=entry.timeout)
            for name, future in sent.items():
                self._settle(name, partial(workers.result, future))
        except KeyboardInterrupt:
            with suppress(KeyboardInterrupt):
                workers.interrupt()
            for name, future in sent.items():
                if future.done():
                    with suppress(KeyboardInterrupt):
                        self._settle(name, future.result)
            raise

    def _in_turn(self, entries: Sequence[Entry]) -> None:
        """Each is supervised, but for built-ins, data and objects from Python with no timeout."""
        here, supervised = {}, {}
        for place, entry in enumerate(entries, len(self.done)):
            progress = partial(_report, entry.name, place, len(self.entries))
            task = self._task(entry, self.settings.workers(entry.timeout), progress)
            if self.settings.supervised or entry.case.origin == "code" or entry.timeout:
                supervised[entry.name] = task
            else:
                here[entry.name] = task
        with Supervisor(lambda name: supervised[name]()) as supervisor:
            for entry in entries:
                supervisor.timeout = entry.timeout
                self._settle(entry.name, here.get(entry.name, partial(supervisor, entry.name)))

    def run(self) -> None:
        # A scheduler's address that is wrong stops the run at once.
        with closing(self.settings.workers(None)) as workers:
            workers.start()
        if self.settings.jobs > 1 and len(self.entries) > 1:
            with closing(Workers(self.settings.jobs)) as workers:
                self._in_parallel(workers)
        self._in_turn([entry for entry in self.entries if entry.name not in self.done])

    def subjects(self) -> list[Subject]:
        missing = unfinished("inconclusive", "Interrupted before it was done.")
        subjects, replay = [], self.settings.replay
        for entry in self.entries:
            subject = self.done.get(entry.name, missing)
            notes = subject.notes if entry.note is None else (entry.note, *subject.notes)
            subject = replace(subject, name=entry.name, notes=notes, group=entry.group)
            subject = replace(subject, expected_verdict=entry.expect)
            subjects.append(with_replay(subject, replay and replay(entry.name)))
        return subjects


def run_many(entries: Sequence[Entry], settings: Settings, sharing: int | None = None) -> Result:
    """Run subjects that share alpha equally, `sharing` ways if they are part of a larger whole.

    A subject that cannot run gets the verdict "error", and the others go on.
    """
    batch = _Schedule(entries, settings, settings.alpha / (sharing or len(entries)))
    try:
        batch.run()
    except KeyboardInterrupt:
        raise Interrupted(assemble(batch.subjects(), settings)) from None
    return assemble(batch.subjects(), settings)
