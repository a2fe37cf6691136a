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
from .context import Case, Context, Interrupted, Progress, SubjectInterrupted
from .outcomes import attempt, guarded, overall, summary, unfinished
from .supervision import Supervisor
from .worker import relay
from .workers import Workers, pack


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
    # Called with what is being done, and the share of the run that is over if that is known.
    progress: Callable[[str, float | None], None] | None = None
    # Gives the line that repeats one named subject of the run, or with None all of it.
    replay: Callable[[str | None], str] | None = None
    started: float = field(default_factory=time.perf_counter)

    @staticmethod
    def of(options: Options) -> "Settings":
        # A fresh seed is below 2**31, so that any program can take it as it is.
        seed = secrets.randbelow(2**31) if options.seed is None else options.seed
        alpha = options.alpha or DEFAULT_ALPHA
        return Settings(seed, alpha, options.jobs or 1, options.scheduler, options.timeout)


def stream_key(name: str) -> int:
    """A subject's draws depend on the seed and its name, and not on its company."""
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


def _reporter(settings: Settings, name: str, place: int, of: int) -> Progress:
    def report(done: int, total: int | None, stage: str = "") -> None:
        if settings.progress is not None:
            share = (place + done / total) / of if total else place / of if of > 1 else None
            words = [f"{name}: {done:,}" if done else name, stage]
            settings.progress("; ".join(filter(None, words)), share)

    return report


def supervisor_of(work: Callable[[Settings], Result], settings: Settings) -> Supervisor[Result]:
    """The whole of a run, to be done in a supervised process. Its progress comes back here."""
    there = replace(settings, supervised=True, progress=settings.progress and relay)
    return Supervisor(partial(work, there), settings.timeout, settings.progress)


def within_timeout(work: Callable[[Settings], Result], settings: Settings) -> Result:
    """Do the work in this process, unless it has a timeout that only a supervisor can enforce."""
    if settings.timeout is None or settings.supervised:
        return work(settings)
    with supervisor_of(work, settings) as supervisor:
        return supervisor()


def _run_one(case: Case, key: int, settings: Settings) -> Result:
    def result(subject: Subject) -> Result:
        return assemble([with_replay(subject, settings.replay and settings.replay(None))], settings)

    workers = Workers(settings.jobs, settings.scheduler, settings.timeout)
    if settings.scheduler is not None:
        workers.start()
    progress = _reporter(settings, "draws", 0, 1)
    try:
        return result(attempt(case, Context(settings.seed, settings.alpha, key, workers, progress)))
    except SubjectInterrupted as stop:
        raise Interrupted(result(stop.subject)) from None


def run_one(case: Case, settings: Settings, key: int = 0) -> Result:
    """Run a single case. What stops it from running is raised."""
    return within_timeout(partial(_run_one, case, key), settings)


def _run_named(jobs: dict[str, tuple[Case, Context]], name: str) -> Subject:
    return attempt(*jobs[name])


class _Batch:
    """Many subjects: the short ones side by side where that helps, and then the rest in turn."""

    def __init__(self, entries: Sequence[Entry], settings: Settings, sharing: int) -> None:
        self.entries, self.settings = entries, settings
        self.alpha = settings.alpha / sharing
        self.done: dict[str, Subject] = {}

    def _timeout(self, entry: Entry) -> float | None:
        return self.settings.timeout if entry.timeout is None else entry.timeout

    def _context(self, entry: Entry, jobs: int = 1, scheduler: str | None = None) -> Context:
        workers = Workers(jobs, scheduler, self._timeout(entry))
        return Context(self.settings.seed, self.alpha, stream_key(entry.name), workers)

    def _packed(self, entry: Entry) -> bytes | None:
        if entry.case.short and entry.case.origin in ("code", "built-in"):
            return pack(partial(attempt, entry.case, self._context(entry)))
        return None

    def _announce(self, name: str) -> Progress:
        report = _reporter(self.settings, name, len(self.done), len(self.entries))
        report(0, 1)
        return report

    def _settle(self, name: str, outcome: Callable[[], Subject]) -> None:
        try:
            self.done[name] = guarded(outcome)
        except SubjectInterrupted as stop:
            self.done[name] = stop.subject
            raise

    def _side_by_side(self, workers: Workers) -> None:
        sent: dict[str, Future[Subject]] = {}
        try:
            for entry in self.entries:
                if packed := self._packed(entry):
                    sent[entry.name] = workers.submit(packed, timeout=self._timeout(entry))
            for name, future in sent.items():
                self._announce(name)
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
        settings = self.settings
        contexts = {e.name: self._context(e, settings.jobs, settings.scheduler) for e in entries}
        apart = {
            entry.name: (entry.case, replace(contexts[entry.name], progress=relay))
            for entry in entries
            if settings.supervised
            or entry.case.origin == "code"
            or self._timeout(entry) is not None
        }
        with Supervisor(partial(_run_named, apart)) as supervisor:
            for entry in entries:
                report = self._announce(entry.name)
                if entry.name in apart:
                    supervisor.timeout, supervisor.progress = self._timeout(entry), report
                    self._settle(entry.name, partial(supervisor, entry.name))
                else:
                    context = replace(contexts[entry.name], progress=report)
                    self._settle(entry.name, partial(attempt, entry.case, context))

    def run(self) -> None:
        if self.settings.scheduler:
            # An address that is wrong stops the run at once.
            with closing(Workers(1, self.settings.scheduler)) as cluster:
                cluster.start()
        if self.settings.jobs > 1 and len(self.entries) > 1:
            with closing(Workers(self.settings.jobs)) as workers:
                self._side_by_side(workers)
        self._in_turn([entry for entry in self.entries if entry.name not in self.done])

    def subjects(self) -> list[Subject]:
        missing, replay = (
            unfinished("inconclusive", "Interrupted before it was done."),
            self.settings.replay,
        )
        subjects = []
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
    batch = _Batch(entries, settings, sharing or len(entries))
    try:
        batch.run()
    except KeyboardInterrupt:
        raise Interrupted(assemble(batch.subjects(), settings)) from None
    return assemble(batch.subjects(), settings)
