"""Running subjects under one false-alarm budget, and making the result."""

import hashlib
import platform
import secrets
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cache, partial
from importlib.metadata import version
from typing import Any, Literal

from ..core.errors import DrawcheckError, plain_interrupts
from ..core.options import DEFAULT_ALPHA, Options
from ..core.result import Provenance, Result, Subject, Verdict
from ..core.words import plural
from .context import Case, Context, Interrupted, SubjectInterrupted
from .workers import WorkerDied, Workers, pack


@dataclass(frozen=True)
class Entry:
    """A case under the name that it has in a result."""

    name: str
    case: Case
    expect: Literal["pass", "fail"] = "pass"
    # Why it is expected to fail, or anything else that the reader should know.
    note: str | None = None
    group: str | None = None


@dataclass
class Settings:
    """What all subjects of a run share."""

    seed: int
    alpha: float
    jobs: int = 1
    scheduler: str | None = None
    # Called with what is being done, and the share of the run that is over if that is known.
    progress: Callable[[str, float | None], None] | None = None
    # Gives the line that repeats one named subject of the run, or with None all of it.
    replay: Callable[[str | None], str] | None = None
    started: float = field(default_factory=time.perf_counter)

    @staticmethod
    def of(options: Options) -> "Settings":
        # A fresh seed is below 2**31, so that any program can take it as it is.
        seed = secrets.randbelow(2**31) if options.seed is None else options.seed
        return Settings(seed, options.alpha or DEFAULT_ALPHA, options.jobs or 1, options.scheduler)


def stream_key(name: str) -> int:
    """A subject's draws depend on the seed and its name, and not on its company."""
    return int.from_bytes(hashlib.sha256(name.encode(errors="surrogatepass")).digest()[:8])


def overall(outcomes: Sequence[Verdict]) -> Verdict:
    worst: tuple[Verdict, ...] = ("error", "fail", "inconclusive")
    return next((v for v in worst if v in outcomes), "pass" if outcomes else "inconclusive")


def _summary(subjects: Sequence[Subject]) -> str:
    if len(subjects) == 1 and subjects[0].expected_verdict == "pass":
        return subjects[0].summary
    groups = {
        "could not run": [s for s in subjects if s.verdict == "error"],
        "failed": [s for s in subjects if (s.outcome, s.verdict) == ("fail", "fail")],
        "passed but should have failed": [
            s for s in subjects if (s.outcome, s.verdict) == ("fail", "pass")
        ],
        "gave no verdict": [s for s in subjects if s.verdict == "inconclusive"],
    }
    total = plural(len(subjects), "subject")
    if surprises := [f"{len(group):,} {what}" for what, group in groups.items() if group]:
        return f"Of {total}, {' and '.join(surprises)}."
    controls = sum(subject.verdict == "fail" for subject in subjects)
    if not controls:
        return f"All {total} passed." if subjects else "Nothing was checked."
    return (
        f"Every subject did as expected: {len(subjects) - controls:,} passed, and "
        f"{plural(controls, 'known-bad control')} failed."
    )


@cache
def _versions() -> dict[str, str]:
    found = {name: version(name) for name in ("drawcheck", "numpy", "scipy", "numba")}
    return {"python": sys.version.split()[0], **found}


def assemble(subjects: Sequence[Subject], settings: Settings) -> Result:
    provenance = Provenance(
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        platform=f"{platform.system()} {platform.release()} {platform.machine()}",
        versions=dict(_versions()),
        replay=settings.replay and settings.replay(None),
        seconds=round(time.perf_counter() - settings.started, 2),
    )
    verdict = overall([subject.outcome for subject in subjects])
    return Result(
        verdict,
        _summary(subjects),
        settings.alpha,
        settings.seed,
        tuple(subjects),
        provenance=provenance,
    )


def _reporter(
    settings: Settings, name: str, place: int, of: int
) -> Callable[[int, int | None], None]:
    def report(done: int, total: int | None) -> None:
        if settings.progress is not None:
            share = (place + done / total) / of if total else place / of if of > 1 else None
            settings.progress(f"{name}: {done:,}" if done else name, share)

    return report


def run_one(case: Case, settings: Settings, key: int = 0) -> Result:
    """Run a single case. What stops it from running is raised."""

    def result(subject: Subject) -> Result:
        return assemble(
            [replace(subject, replay=settings.replay and settings.replay(None))], settings
        )

    with closing(Workers(settings.jobs, settings.scheduler)) as workers:
        if settings.scheduler is not None:
            workers.start()
        context = Context(
            settings.seed, settings.alpha, key, workers, _reporter(settings, "draws", 0, 1)
        )
        try:
            return result(case.run(context))
        except SubjectInterrupted as stop:
            raise Interrupted(result(stop.subject)) from None


def unfinished(verdict: Verdict, why: str) -> Subject:
    return Subject("", "fit", None, 0, verdict, why)


def _guarded(case: Case, context: Context) -> Subject:
    try:
        with plain_interrupts():
            return case.run(context)
    except DrawcheckError as error:
        return unfinished("error", str(error))
    except Exception as error:  # A fault in one subject must not lose the others.
        return unfinished("error", f"drawcheck itself failed: {type(error).__name__}: {error}")


class _Batch:
    """Many subjects, the short ones in workers where that helps."""

    def __init__(self, entries: Sequence[Entry], settings: Settings, sharing: int) -> None:
        self.entries, self.settings = entries, settings
        self.alpha = settings.alpha / sharing
        self.done: dict[str, Subject] = {}
        self.local = Workers(settings.jobs)
        self.cluster = Workers(1, settings.scheduler) if settings.scheduler else self.local

    def _context(self, entry: Entry) -> Context:
        return Context(self.settings.seed, self.alpha, stream_key(entry.name))

    def _packed(self, entry: Entry) -> bytes | None:
        """The work for a subject that goes to a worker whole.

        Users' code goes there even with one job, so that a hard crash takes only its own subject.
        """
        origins = ("code", "built-in") if self.settings.jobs > 1 else ("code",)
        if len(self.entries) > 1 and entry.case.short and entry.case.origin in origins:
            return pack(partial(_guarded, entry.case, self._context(entry)))
        return None

    def _collect(self, packed: bytes, future: Any) -> Subject:
        try:
            subject: Subject = self.local.result(future)
        except WorkerDied:
            # A crash ends the whole pool. Running alone shows whether this subject was the cause.
            self.local.close()
            try:
                subject = self.local.result(self.local.submit(packed))
            except WorkerDied as error:
                subject = unfinished("error", str(error))
                self.local.close()
        return subject

    def run(self) -> None:
        if self.settings.scheduler:
            self.cluster.start()
        sent = {e.name: (p, self.local.submit(p)) for e in self.entries if (p := self._packed(e))}
        try:
            for entry in sorted(self.entries, key=lambda entry: entry.name not in sent):
                report = _reporter(self.settings, entry.name, len(self.done), len(self.entries))
                report(0, 1)
                if entry.name in sent:
                    self.done[entry.name] = self._collect(*sent[entry.name])
                    continue
                context = replace(self._context(entry), workers=self.cluster, progress=report)
                self.done[entry.name] = _guarded(entry.case, context)
        except SubjectInterrupted as stop:
            self.done[entry.name] = stop.subject
            raise

    def subjects(self) -> list[Subject]:
        missing, replay = (
            unfinished("inconclusive", "Interrupted before it was done."),
            self.settings.replay,
        )
        subjects = []
        for entry in self.entries:
            subject = self.done.get(entry.name, missing)
            notes = subject.notes if entry.note is None else (entry.note, *subject.notes)
            line = replay and replay(entry.name)
            subjects.append(
                replace(
                    subject,
                    name=entry.name,
                    expected_verdict=entry.expect,
                    notes=notes,
                    group=entry.group,
                    replay=line,
                )
            )
        return subjects


def run_many(entries: Sequence[Entry], settings: Settings, sharing: int | None = None) -> Result:
    """Run subjects that share alpha equally, `sharing` ways if they are part of a larger whole.

    A subject that cannot run gets the verdict "error", and the others go on.
    """
    batch = _Batch(entries, settings, sharing or len(entries))
    with closing(batch.local), closing(batch.cluster):
        try:
            batch.run()
        except KeyboardInterrupt:
            raise Interrupted(assemble(batch.subjects(), settings)) from None
    return assemble(batch.subjects(), settings)
