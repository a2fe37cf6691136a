"""Running a fit case: draw, tally, look early, judge, and say what was found."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from ....generators.meter import Meter
from ....generators.theory import Theory
from ...battery.diagnosis import likely_cause
from ...battery.evidence import Evidence
from ...battery.figures import fit_figures
from ...battery.judge import Battery, by_interest, final_share, is_strong_memory, look_share
from ...battery.power import draws_for, power
from ...battery.tallies.sieve import Sieve
from ...battery.tallies.sketch import window_length
from ...battery.tallies.tally import Tallier
from ...core.errors import DrawcheckError, plain_interrupts
from ...core.result import Figure, Finding, Power, Subject, Verdict
from ...core.words import plural
from ...costs import judge as costs
from ...laws.adapt import law_name
from ...laws.precision import Precision
from ...running.context import DEFAULT_DRAWS, Context, SubjectInterrupted
from ...running.feeds import StreamFeed, joined, open_feed
from ...running.targets import Live
from ..check import LEAST_DRAWS, FitCase
from ..joint.vectors import NOTE, Vectors, joint_law
from ..lcg.analysis import DEFAULT_MIN_MERIT, LcgAnalysis, analyse

# The most findings that the cost and vector checks can add to the battery's.
_MOST_EXTRA = 8
_OF_THE_MARGIN = {"support", "ks", "cells", "tails", "moments", "chi-square", "resolution"}


class _Run:
    def __init__(self, case: FitCase, context: Context) -> None:
        self.case, self.context = case, context
        self.target = case.target.resolve()
        self.claimed = case.claimed_law(self.target)
        self.theory = case.theory(self.target, self.claimed)
        self.battery = Battery(case.fit_only)
        self.joint = joint_law(self.claimed)
        self.width = 1 if self.joint is None else self.joint.dimension
        self.vectors: Vectors | None = None
        self.evidence: Evidence | None = None
        self.blocks: list[NDArray[Any]] = []
        self.interrupted = False
        # The share of alpha that the verdict is reached at, and the findings if it came early.
        self.share = 1.0
        self.early: list[Finding] | None = None
        self.default = DEFAULT_DRAWS
        if case.cdf_error is not None:
            sharing = self.battery.size + _MOST_EXTRA
            self.default = draws_for(case.cdf_error, context.alpha * final_share(True) / sharing)
        if self.joint is not None and case.target.kind == "data":
            raise DrawcheckError(
                "a joint law cannot be checked from a file or a program. Give a Python sampler, "
                "or in Python an array of shape (n, d) at full precision"
            )
        if self.joint is None:
            # Impossible parameters are reported before any program starts or any file is read.
            case.adapted(self.claimed, None)
        self.lcg = self._analyse_lcg()

    def _analyse_lcg(self) -> LcgAnalysis | None:
        generator = self.target.lcg if isinstance(self.target, Live) else None
        if generator is None:
            if self.case.min_merit is not None:
                raise DrawcheckError("min-merit is for a target that is an LCG")
            return None
        merit = DEFAULT_MIN_MERIT if self.case.min_merit is None else self.case.min_merit
        return analyse(generator, self.case.draws or self.default, merit)

    @contextmanager
    def _until_interrupted(self) -> Iterator[None]:
        try:
            with plain_interrupts():
                yield
        except KeyboardInterrupt:
            self.interrupted = True

    def draw(self) -> None:
        case, context, target = self.case, self.context, self.target
        if self.joint is not None:
            self.vectors, target = Vectors.split(target, self.joint, case.draws, context)
        wanted = case.draws and case.draws * self.width
        self.feed = open_feed(target, wanted, self.default * self.width, context)
        if context.workers.parallel and isinstance(target, Live) and not case.short:
            context.workers.start()
        with closing(self.feed):
            with self._until_interrupted():
                for block in self.feed.first_shard():
                    self.blocks.append(block)
                    context.progress(sum(map(len, self.blocks)), self.feed.draws)
            if self.interrupted:
                # The call that was cut short may have counted work for draws that never came.
                self.feed.meter, self.theory = Meter(), Theory()
            if self.blocks:
                tallier = self._tally_first_shard()
                if not self.interrupted:
                    with self._until_interrupted():
                        self._tally_the_rest(tallier)

    def _tally_first_shard(self) -> Tallier:
        self.blocks = [first] = [joined(self.blocks)]
        if self.joint is None:
            law = self.case.adapted(self.claimed, self.feed.word_bits)
        else:
            law = replace(self.case.adapted(stats.uniform(), None), name="uniform()")
        grid = self.case.grid(law, self.feed, first)
        tallier = Tallier(Sieve.of(grid), 0 if self.case.fit_only else window_length(grid))
        tally, stretch = tallier.first(first)
        tally.meter = self.feed.meter
        self.evidence = Evidence(grid, tally, stretch, in_order=not self.case.fit_only)
        return tallier

    def _tally_the_rest(self, tallier: Tallier) -> None:
        looks = 0
        with closing(self.feed.later_tallies(tallier)) as tallies:
            for shard, later in enumerate(tallies, 1):
                assert self.evidence is not None
                # A look is due whenever the draws have doubled, and only when more are to come.
                # Draws that are out of order cannot be judged before the last is in.
                if shard == 2**looks and not self.case.fit_only:
                    looks += 1
                    self.share = final_share(True)
                    findings = self._judge(look_share(looks))[0]
                    if any(finding.verdict == "fail" for finding in findings):
                        self.share, self.early = look_share(looks), findings
                        return
                self.evidence = replace(self.evidence, tally=self.evidence.tally.merged(later))
                self.context.progress(self.evidence.tally.draws, self.feed.draws)

    def _threshold(self, share: float) -> float:
        assert self.evidence is not None
        sharing = self.battery.size + costs.planned(self.evidence.tally.meter, self.theory)
        return self.context.alpha * share / (sharing + Vectors.CHECKS * (self.vectors is not None))

    def _judge(self, share: float) -> tuple[list[Finding], list[str], list[Figure]]:
        assert self.evidence is not None
        tally, threshold = self.evidence.tally, self._threshold(share)
        cost = costs.judge_costs(tally.meter, self.theory, tally.draws // self.width, threshold)
        findings = [*self.battery.judge(self.evidence, threshold), *cost.findings]
        notes, figures = list(cost.notes), list(cost.figures)
        if self.vectors is not None:
            findings[:0] = self.vectors.judge(threshold)
            notes.append(NOTE)
            figures.append(self.vectors.figure())
        if self.lcg is not None:
            findings[:0] = self.lcg.findings
            notes += self.lcg.notes
            figures += self.lcg.figures
        return findings, notes, figures

    def _doubt(self, rules_out: Power | None) -> str | None:
        """Why a run in which nothing failed is still no pass."""
        assert self.evidence is not None
        grid, draws = self.evidence.grid, self.evidence.tally.draws // self.width
        had, error = plural(draws, "draw"), rules_out and rules_out.cdf_error
        if self.interrupted:
            return f"Interrupted after {had}, with nothing wrong so far."
        if draws < LEAST_DRAWS or not error or error > 0.8:
            least = f"at least {LEAST_DRAWS}" if draws < LEAST_DRAWS else "more at this alpha"
            return f"Too few draws to tell: {had}, and it takes {least}."
        if self.case.draws and draws < self.case.draws:
            return f"The data ends after {had}, short of the {self.case.draws:,} asked for."
        if self.case.cdf_error and error > self.case.cdf_error:
            return f"The {had} rule out a CDF error of {error:g}, short of the one asked for."
        if grid.precision.rounded and np.count_nonzero(grid.masses > 1e-6) < 5:
            # Nothing was lost if the law has just these values anyway.
            exact = replace(grid, precision=Precision())
            if exact.mass_at(np.unique(self.evidence.stretch.values[:4096])).sum() < 0.9:
                return f"Rounded to {grid.precision}, the law has too few values left to check."
        return None

    def _cause(self, checks: tuple[Finding, ...]) -> str | None:
        assert self.evidence is not None
        failed = {finding.name: finding for finding in checks if finding.verdict == "fail"}
        if self.lcg is not None:
            lattice = failed.keys() & {"birthday-spacings", "collisions"}
            return self.lcg.size_remark if lattice else None
        if self.vectors is not None:
            only_joint = "margins" not in failed and failed.keys() & {"conditionals", "kendall-tau"}
            return (
                "the margins fit, so the dependence between them is wrong" if only_joint else None
            )
        if not failed.keys() & _OF_THE_MARGIN:
            return None
        # Strong memory moves the margin a little by chance, and that needs no other cause.
        gap = failed["ks"].observed if "ks" in failed else None
        if is_strong_memory(checks[0]) and (gap or 0) < 0.1:
            return None
        if not self.evidence.in_order and not self.evidence.has_all_draws:
            return None
        binary = isinstance(self.feed, StreamFeed) and self.case.target.kind == "data"
        binary = binary and isinstance(self.feed, StreamFeed) and self.feed.stream.typed
        return likely_cause(self.evidence.grid, self.blocks[0], binary, self.feed.word_bits)

    def subject(self) -> Subject:
        kind: Any = "lcg" if self.lcg else "fit" if self.joint is None else "vector"
        name = (
            self.case.law
            if isinstance(self.case.law, str)
            else law_name(self.joint or self.claimed)
        )
        inputs = (*self.feed.inputs, *self.case.law_inputs())
        bare = Subject(self.case.target.name, kind, name, 0, "inconclusive", "", inputs=inputs)
        if self.evidence is None:
            why = "Interrupted before any draws." if self.interrupted else "There are no draws."
            return replace(bare, summary=why)
        evidence, grid, threshold = self.evidence, self.evidence.grid, self._threshold(self.share)
        findings, notes, figures = self._judge(self.share)
        checks, draws = by_interest(findings), evidence.tally.draws // self.width
        failed = {finding.name for finding in checks if finding.verdict == "fail"}
        rules_out = None if failed or evidence.n < 2 else power(evidence, threshold)
        verdict: Verdict = "pass"
        name = grid.law.name if self.joint is None else name
        summary = f"{draws:,} draws are consistent with {name}."
        if failed:
            verdict, summary = "fail", f"{checks[0].name}: {checks[0].detail.removesuffix('.')}."
        elif doubt := self._doubt(rules_out):
            verdict, summary = "inconclusive", doubt
        if grid.precision.rounded:
            notes.append(
                f"The draws are rounded to {grid.precision}; each stands for all that rounds to it."
            )
        if self.early is not None:
            notes.append(f"Stopped after {draws:,} draws, at the first decisive failure.")
        elif self.interrupted and failed:
            notes.append(f"Interrupted after {draws:,} draws.")
        if self.case.fit_only:
            notes.append("Only the fit was checked: nothing is known of independence.")
        return replace(
            bare,
            law=name,
            draws=draws,
            verdict=verdict,
            summary=summary,
            checks=checks,
            likely_cause=self._cause(checks) if failed else None,
            rules_out=rules_out if rules_out and (rules_out.cdf_error or 1) < 1 else None,
            notes=(*self.feed.notes, *notes),
            figures=(*figures, *fit_figures(evidence, threshold)),
            lcg=self.lcg.facts if self.lcg else None,
        )


def run_fit(case: FitCase, context: Context) -> Subject:
    run = _Run(case, context)
    run.draw()
    subject = run.subject()
    if run.interrupted:
        raise SubjectInterrupted(subject)
    return subject
