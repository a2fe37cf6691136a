"""From tallies to findings: one for each kind of view, however many views there are."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ...generators.theory import Theory
from ..battery.evidence import Evidence
from ..battery.registry import CHECKS, interest
from ..battery.screen import suspicion
from ..battery.tallies.binning import Cells
from ..battery.tallies.tally import Stretch, Tally
from ..core.findings import Found, Outcome, skipped
from ..core.result import Finding
from ..costs.judge import judge_costs, planned
from .budget import Budget
from .derived import DEPENDENCE, POOL
from .layout import REPEATED, SUCCESSIVE, Group, Layout
from .plan import Kept
from .rows import row_results, row_tests
from .support import support
from .tests import Test, Tested
from .wording import with_its_atom, worded

# A group of so few views is judged whole, since a screen would pick about as many.
_UNSCREENED = 3
# A p-value this far below the threshold is decisive. Of such failures the plainest view leads,
# which is the law's first, since a smaller p-value says nothing more.
_DECISIVE = 1e-9


class OwnChecks(Protocol):
    """What a kind of subject checks beside the views."""

    @property
    def checks(self) -> int:
        """How many p-values it spends."""

    def judge(self, tally: Tally, threshold: float) -> Found: ...


@dataclass(frozen=True)
class Certain:
    """Findings that spend no alpha."""

    found: Found = field(default_factory=Found)
    checks = 0

    def judge(self, tally: Tally, threshold: float) -> Found:
        return self.found


def _finding_of(group: Group, check: str) -> str:
    if not group.views.check:
        return check
    if not CHECKS[check].serial:
        return group.views.check
    if group.parent is not None:
        return DEPENDENCE
    return REPEATED if check in ("replay", "equal-neighbours") else SUCCESSIVE


@dataclass(frozen=True)
class Judge:
    """All that stays the same while a run grows."""

    layout: Layout
    kept: Kept
    alpha: float
    theory: Theory
    own: OwnChecks
    # The outcomes of checks that read the first shard alone.
    settled: dict[tuple[int, int, str], Outcome | str] = field(default_factory=dict)
    _stretches: dict[tuple[int, int], Stretch] = field(default_factory=dict)

    @cached_property
    def tests(self) -> list[Test]:
        of_views = [
            Test(_finding_of(group, check), check, place)
            for place, group in enumerate(self.layout.groups)
            for check in group.checks
        ]
        return [*of_views, *row_tests(self.layout)]

    @cached_property
    def budget(self) -> Budget:
        return Budget.of(self.alpha, (test.finding for test in self.tests))

    def stretch(self, key: tuple[int, int]) -> Stretch:
        if key in self.kept:
            values, classes = zip(*self.kept.pop(key), strict=True)
            self._stretches[key] = Stretch(self._whole(values), np.concatenate(classes))
        return self._stretches.get(key) or Stretch()

    def _whole(self, parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
        """Most often single draws are their own values, and need no copy."""
        first = self.layout.firsts[0]
        same = first.ndim == 1 and first.dtype == parts[0].dtype and first.flags.c_contiguous
        if same and all(np.may_share_memory(part, first) for part in parts):
            return first
        return np.concatenate(parts)


@dataclass(frozen=True)
class Judgement:
    """The draws so far, with a tally for each sample, judged at one share of alpha."""

    judge: Judge
    tallies: tuple[Tally, ...]
    share: float = 1.0

    @property
    def layout(self) -> Layout:
        return self.judge.layout

    @cached_property
    def threshold(self) -> float:
        """That of each finding."""
        others = planned(self.tallies[0].meter, self.judge.theory) + self.judge.own.checks
        return self.judge.budget.threshold(self.share, others)

    def correction(self, place: int, check: str) -> int:
        group = self.layout.groups[place]
        return self.judge.budget.correction(_finding_of(group, check), group.among)

    def counted(self, place: int) -> dict[int, list[Cells]]:
        """The tallies of each table of a group, unless some sample has given it no values."""
        keys = [(place, number) for number in range(len(self.layout.groups[place].tables))]
        return {
            key[1]: [tally.sums[key] for tally in self.tallies]
            for key in keys
            if all(key in tally.sums for tally in self.tallies)
        }

    def _suspects(self, group: Group, counted: dict[int, list[Cells]]) -> list[tuple[int, int]]:
        """The table and the row of each view that is worth the exact checks."""
        rows = [(n, row) for n in counted for row in range(group.tables[n].members.size)]
        if group.whole or len(rows) <= _UNSCREENED:
            return rows
        scores = []
        for number, cells in counted.items():
            table = group.tables[number]
            counts, cuts = table.counted(cells)
            below, upto = table.cdf(np.array([cells[0].least, cells[0].greatest]))
            # A draw on a finite end of the support is no outlier, since a coarse source gives some.
            ends = (np.abs(cuts.limits) < 2.0**62) * cuts.allowed_error[:, 1:-1].min(
                axis=1, initial=1
            )
            tail = (np.nan_to_num([below, 1 - upto], nan=1) + ends).min(axis=0)
            far = -special.ndtri(np.clip(counts.n * tail, 1e-300, 0.5))
            scores.append(np.vstack([suspicion(counts, cuts, table.effective_n(cells)), far]))
        every = np.hstack(scores)
        # A score that the best of so many sound views reaches by chance cannot fail.
        telling = every.max(axis=1) > math.sqrt(2 * math.log(len(rows)))
        telling[0] = True
        return [rows[i] for i in np.unique(every.argmax(axis=1)[telling])]

    def _evidence(self, place: int) -> Iterator[tuple[int, Evidence]]:
        group, counted, sums = self.layout.groups[place], self.counted(place), self.tallies[0].sums
        with np.errstate(all="ignore"):
            suspects = self._suspects(group, counted)
        for number, row in suspects:
            table, key = group.tables[number], (place, number)
            yield (
                int(table.members[row]),
                replace(
                    table.evidence(row, counted[number]),
                    stretch=self.judge.stretch(key),
                    sequence=sums.get((key, "sequence")),
                    sketch=sums.get((key, "sketch")),
                    in_order=self.layout.in_order,
                    unit=group.views.unit,
                ),
            )

    @cached_property
    def evidence(self) -> list[dict[int, Evidence]]:
        """For each group, that of the views which meet the exact checks."""
        return [dict(sorted(self._evidence(place))) for place in range(len(self.layout.groups))]

    def result(self, test: Test) -> Tested:
        """The worst view of a group, by one check."""
        assert test.group is not None
        check, settled = CHECKS[test.check], self.judge.settled
        worst = Tested(test, "too few draws are values of the law")
        for j, evidence in self.evidence[test.group].items():
            outcome = settled.get((test.group, j, check.name)) or check(evidence)
            if check.bounded:
                settled[test.group, j, check.name] = outcome
            found = Tested(test, outcome, j, evidence)
            if worst.evidence is None or found.p_value < worst.p_value:
                worst = found
        return worst.corrected(self.correction(test.group, test.check))

    def _order(self, result: Tested) -> tuple[int, float, int, bool]:
        """A key that sorts the most telling result first."""
        groups, place = self.layout.groups, result.test.group
        if result.p_value > self.threshold:
            return 2, result.p_value, 0, False
        rank, p_value = interest(result.basis, result.p_value, result.observed)
        streamed = self.layout.law.shape and result.test.finding == "serial-correlation"
        if streamed or (place is not None and groups[place].parent is not None):
            # The order of a pool explains nothing, nor that of the numbers within a draw.
            rank, p_value = 1, result.p_value
        labelled = result.evidence is not None and result.evidence.grid.of_labels
        if rank == 0 or not (self.layout.law.shape or labelled):
            return rank, p_value, 0, False
        views = None if place is None else groups[place].views
        # A case that comes too often is plainer than any statistic of all the cases.
        cases = labelled or bool(views and (views.says or views.coded))
        of_a_case = result.test.check == "cells" and cases
        # So is a shift or a spread that the view can put in the draws' own terms.
        of_a_case |= result.test.check == "moments" and bool(views and views.words)
        decisive = self.threshold * _DECISIVE
        p_value = decisive if of_a_case else max(p_value, decisive)
        return 1, p_value, len(groups) if place is None else place, not of_a_case

    @cached_property
    def leads(self) -> dict[str, Tested]:
        """For each finding: its most telling result, with the least p-value of them all."""
        results = [self.result(test) for test in self.judge.tests if test.check in CHECKS]
        results += row_results(self.layout, self.tallies[0], self.judge.budget)
        failed = {each.test.finding for each in results if each.p_value <= self.threshold}
        by_finding: dict[str, list[Tested]] = {}
        for result in results:
            reason = self._explained(result, failed)
            by_finding.setdefault(result.test.finding, []).append(
                Tested(result.test, reason) if reason else result
            )
        leads = {}
        for name, own in by_finding.items():
            lead = min(own, key=lambda each: (*self._order(each), each.p_value))
            leads[name] = lead.with_p_value(min(each.p_value for each in own))
        pool, dependence = leads.get(POOL), leads.get(DEPENDENCE)
        if pool and dependence and max(pool.p_value, dependence.p_value) <= self.threshold:
            # Each takes for granted what the other checks, so only the likelier fault is told.
            if dependence.test.check not in CHECKS or dependence.p_value < pool.p_value:
                leads[POOL] = Tested(pool.test, "parts that are dependent cannot be pooled")
            else:
                leads[DEPENDENCE] = Tested(dependence.test, "a wrong pool would look like it")
        return leads

    def _explained(self, result: Tested, failed: set[str]) -> str | None:
        """Why a test of dependence, or of a pool, says nothing, once another finding has failed."""
        test, groups = result.test, self.layout.groups
        if test.finding == POOL and REPEATED in failed:
            return "values that repeat cannot be pooled"
        if test.finding != DEPENDENCE or result.basis == "replay":
            return None
        if any(group.is_paired and group.views.check in failed for group in groups):
            return "wrong laws of the parts would look like it"
        of_order = test.check in CHECKS and CHECKS[test.check].serial
        if of_order and failed & {SUCCESSIVE, REPEATED}:
            return "dependence between draws would look like it"
        return None

    def _finding(self, name: str, lead: Tested) -> Finding:
        if isinstance(lead.outcome, str):
            return skipped(name, lead.outcome)
        outcome = lead.outcome
        if lead.evidence is not None and lead.test.group is not None:
            views = self.layout.groups[lead.test.group].views
            if views.columns is not None and outcome.p_value <= self.threshold:
                first = self.layout.numbers(views.columns[[lead.view]])[:, 0]
                outcome = with_its_atom(outcome, lead.evidence, first)
            outcome = worded(views, lead.view, lead.test.check, outcome, lead.evidence)
        return outcome.finding(name, self.threshold)

    def _left_out(self) -> Iterator[Finding]:
        layout, why = self.layout, "only the fit checks were asked for"
        why = "a table of counts has no order" if layout.options.counts else why
        if layout.options.fit_only and len(self.tallies) == 1:
            names = [REPEATED, SUCCESSIVE] * bool(layout.law.shape)
            if any(not group.views.check for group in layout.groups):
                names += [name for name, check in CHECKS.items() if check.serial]
            yield from (skipped(name, why) for name in names)
        yield from (skipped(*skip) for skip in layout.law.skips)

    @cached_property
    def found(self) -> Found:
        """Failures first, the most telling in the lead; then passes, then skips."""
        tally, judge = self.tallies[0], self.judge
        cost = judge_costs(tally.meter, judge.theory, tally.draws, self.threshold)
        own = judge.own.judge(tally, self.threshold)
        of_views = (self._finding(name, lead) for name, lead in self.leads.items())
        findings = [*own.findings, support(self.layout, self.tallies), *of_views]

        def key(finding: Finding) -> tuple[Any, ...]:
            if finding.verdict != "fail":
                return (2 if finding.verdict == "pass" else 3,)
            if finding.name in self.leads:
                lead = self.leads[finding.name]
                rank, p_value, place, plainer = self._order(lead)
                of_order = finding.name in (SUCCESSIVE, REPEATED)
                return rank, p_value, of_order, place, plainer, lead.p_value
            return interest(finding.name, finding.p_value, finding.observed)

        ordered = sorted([*findings, *self._left_out(), *cost.findings], key=key)
        notes, figures = cost.notes + own.notes, cost.figures + own.figures
        return replace(own, findings=tuple(ordered), notes=notes, figures=figures)
