"""From tallies to findings: one for each kind of view, however many views there are."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from operator import attrgetter
from typing import Protocol

import numpy as np
from scipy import special

from ...generators.theory import Theory
from ..battery.evidence import Evidence
from ..battery.registry import CHECKS
from ..battery.screen import suspicion
from ..battery.tallies.binning import Cells
from ..battery.tallies.tally import Stretch, Tally
from ..core.arrays import Draws, Floats
from ..core.findings import Found, Outcome, skipped
from ..core.options import Options
from ..core.result import Finding
from ..costs.judge import judge_costs, planned
from ..laws.joint.views import Joint, Views
from .budget import Budget
from .counters import Kept
from .derived import DEPENDENCE
from .layout import REPEATED, SUCCESSIVE, Group, Layout
from .precedence import finding_order, leads_of
from .rows import row_results, row_tests
from .support import support
from .tables import CountTable
from .tests import TOO_FEW, Test, Tested
from .wording import also_failing, with_its_values, worded

# A group of so few views is judged whole, since a screen would pick about as many.
_UNSCREENED = 3


class OwnChecks(Protocol):
    """What a kind of subject checks beside the views."""

    @property
    def checks(self) -> int:
        """How many p-values it spends."""

    def judge(self, tally: Tally, threshold: float) -> Found: ...


@dataclass(frozen=True)
class Question:
    """What a kind of subject asks of the engine, once it has seen the first shard."""

    law: Joint
    options: Options
    theory: Theory = field(default_factory=Theory)
    own: OwnChecks | None = None
    # What was found without statistics, and so spends no alpha.
    known: Found = field(default_factory=Found)


def _finding_of(group: Group, check: str) -> str:
    if not group.views.check:
        return check
    if not CHECKS[check].serial:
        return group.views.check
    if group.parent is not None:
        return DEPENDENCE
    return REPEATED if check in ("replay", "equal-neighbours") else SUCCESSIVE


def _scores(table: CountTable, cells: list[Cells]) -> Floats:
    """Those of the screen for each view, and a z-score for its furthest value."""
    counts, cuts = table.counted(cells)
    below, upto = table.cdf(np.array([cells[0].least, cells[0].greatest]))
    # A draw on a finite end of the support is no outlier, since a coarse source gives some.
    finite = np.abs(cuts.limits) < 2.0**62
    ends = finite * cuts.allowed_error[:, 1:-1].min(axis=1, initial=1)
    tail = (np.nan_to_num([below, 1 - upto], nan=1) + ends).min(axis=0)
    far = -special.ndtri(np.clip(counts.n * tail, 1e-300, 0.5))
    return np.vstack([suspicion(counts, cuts, table.effective_n(cells)), far])


@dataclass(frozen=True)
class Judge:
    """All that stays the same while a run grows."""

    layout: Layout
    kept: Kept
    alpha: float
    question: Question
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
        if (key, "values") in self.kept:
            values, classes = self.kept.pop((key, "values")), self.kept.pop((key, "classes"))
            self._stretches[key] = Stretch(self._whole(values), np.concatenate(classes))
        return self._stretches.get(key) or Stretch()

    def _whole(self, parts: Sequence[Draws]) -> Draws:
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
        theory, own = self.judge.question.theory, self.judge.question.own
        others = planned(self.tallies[0].meter, theory) + (own.checks if own else 0)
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
        every = np.hstack([_scores(group.tables[n], cells) for n, cells in counted.items()])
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
            evidence = replace(
                table.evidence(row, counted[number]),
                stretch=self.judge.stretch(key),
                sequence=sums.get((key, "sequence")),
                sketch=sums.get((key, "sketch")),
                in_order=self.layout.in_order,
                unit=group.views.unit,
            )
            yield int(table.members[row]), evidence

    @cached_property
    def evidence(self) -> list[dict[int, Evidence]]:
        """For each group, that of the views which meet the exact checks."""
        return [dict(sorted(self._evidence(place))) for place in range(len(self.layout.groups))]

    def _by_view(self, test: Test) -> Iterator[Tested]:
        assert test.group is not None
        check, settled = CHECKS[test.check], self.judge.settled
        correction = self.correction(test.group, test.check)
        for j, evidence in self.evidence[test.group].items():
            outcome = settled.get((test.group, j, check.name)) or check(evidence)
            if check.bounded:
                settled[test.group, j, check.name] = outcome
            yield Tested(test, outcome, j, evidence).corrected(correction)

    @cached_property
    def _results(self) -> dict[Test, list[Tested]]:
        """For each test of the battery, the result of every view that meets it."""
        return {t: list(self._by_view(t)) for t in self.judge.tests if t.check in CHECKS}

    def result(self, test: Test) -> Tested:
        """The worst view of a group, by one check."""
        return min(self._results[test], key=attrgetter("p_value"), default=Tested(test, TOO_FEW))

    def _others_that_fail(self, lead: Tested, views: Views) -> str:
        """The clause that names the other numbers of a draw which fail in the same finding."""
        same = (lead.test.finding, lead.test.group)
        results = (self._results[t] for t in self._results if (t.finding, t.group) == same)
        failed = {each.view for some in results for each in some if each.p_value <= self.threshold}
        return also_failing([views.name(j) for j in sorted(failed - {lead.view})])

    @cached_property
    def leads(self) -> dict[str, Tested]:
        """For each finding: its most telling result, with the least p-value of them all."""
        results = list(map(self.result, self._results))
        results += row_results(self.layout, self.tallies[0], self.judge.budget)
        return leads_of(results, self.layout, self.threshold)

    def _finding(self, name: str, lead: Tested) -> Finding:
        if isinstance(lead.outcome, str):
            return skipped(name, lead.outcome)
        outcome, failed = lead.outcome, lead.p_value <= self.threshold
        if failed and outcome.meaning:
            outcome = replace(outcome, detail=f"{outcome.meaning}; {outcome.detail}")
        if lead.evidence is not None and lead.test.group is not None:
            views = self.layout.groups[lead.test.group].views
            others = ""
            if views.columns is not None and failed:
                others = self._others_that_fail(lead, views)
                first = self.layout.numbers(views.columns[[lead.view]])[:, 0]
                outcome = with_its_values(outcome, lead.test.check, lead.evidence, first)
            outcome = worded(views, lead.view, lead.test.check, outcome, lead.evidence)
            outcome = replace(outcome, detail=outcome.detail + others)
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
        tally, question = self.tallies[0], self.judge.question
        cost = judge_costs(tally.meter, question.theory, tally.draws, self.threshold)
        own = question.known + (
            question.own.judge(tally, self.threshold) if question.own else Found()
        )
        of_views = (self._finding(name, lead) for name, lead in self.leads.items())
        findings = [*own.findings, support(self.layout, self.tallies), *of_views]
        findings += [*self._left_out(), *cost.findings]
        findings.sort(key=partial(finding_order, self.leads, self.layout, self.threshold))
        return replace(cost + own, findings=tuple(findings))
