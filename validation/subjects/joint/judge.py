"""From tallies to findings: one for each kind of view, however many views there are."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

from ....generators.theory import Theory
from ...battery.evidence import Evidence, NotApplicable, Outcome, worst_of
from ...battery.judge import Battery
from ...battery.tallies.tally import Stretch
from ...core.findings import Found, certain, skipped, tested
from ...core.nulls import Floats, clopper_pearson
from ...core.result import Finding
from ...core.words import plural
from ...costs.judge import judge_costs, planned
from ...laws.grid import Grid
from ...laws.joint.transformed import KENDALL
from ...laws.joint.views import Joint
from .fit import Fit, Look
from .plan import Part, Plan
from .sequence import Prints, replayed, successive
from .together import DEPENDENCE, POOL, Pairs

SUCCESSIVE, REPLAY = "successive-draws", "repeated-draws"
# The battery's checks that can tell anything from a stream of ranks.
_OF_ORDER = (
    "serial-correlation",
    "magnitude-correlation",
    "distant-correlation",
    "pairs",
    "lagged-pairs",
    "triples",
    "patterns",
    "gaps",
    "positions",
    "drift",
)


@dataclass(frozen=True)
class Opening:
    """What is kept of the first shard, for the checks that must look far back."""

    samples: dict[int, Floats]
    grid: Grid
    stretch: Stretch | None
    battery: Battery
    _replays: dict[int, Outcome] = field(default_factory=dict)

    def replayed(self, prints: Prints, law: Joint) -> Outcome:
        if prints.size not in self._replays:
            self._replays[prints.size] = replayed(prints, law)
        return self._replays[prints.size]


def _finding(name: str, run: Callable[[], Outcome], threshold: float) -> Finding:
    try:
        found = run()
    except NotApplicable as reason:
        return skipped(name, str(reason))
    return tested(
        name,
        found.p_value,
        threshold,
        found.detail,
        observed=found.observed,
        expected=found.expected,
    )


def _kendall(fit: Fit, look: Look, threshold: float) -> Finding:
    agree, tau = fit.n - round(fit.seen[0, 1]), float(1 - 2 * fit.bounds[0, 1])
    low, high = clopper_pearson(agree, fit.n, threshold)
    seen = 2 * agree / fit.n - 1
    detail = f"Kendall's τ of the first two coordinates is {seen:.4f}, where the law has {tau:.4f}"
    interval = 2 * low - 1, 2 * high - 1
    return tested(
        KENDALL, look.p_value, threshold, detail, observed=seen, expected=tau, interval=interval
    )


@dataclass(frozen=True)
class Judgement:
    """The rows so far, judged at one share of alpha."""

    plan: Plan
    opening: Opening
    part: Part
    theory: Theory
    alpha: float

    @cached_property
    def threshold(self) -> float:
        """The share of each finding. The whole battery counts as three."""
        own = len({table.views.check for table in self.plan.tables}) + 2 * self.plan.in_order
        return self.alpha / (
            own + 3 * self.plan.transformed + planned(self.part.meter, self.theory)
        )

    def threshold_of(self, place: int) -> float:
        """The share of one table in its finding. A finding of dependence has the pairs too."""
        checks = [table.views.check for table in self.plan.tables]
        pairs = checks.count(POOL) if checks[place] == DEPENDENCE else 0
        return self.threshold / (checks.count(checks[place]) + pairs)

    @cached_property
    def fits(self) -> dict[int, Fit]:
        sums, slack = self.part.tallies.sums, self.plan.slack
        # The uniforms that derived views read have been widened by the slack already.
        return {
            place: Fit(t.views, t.cuts, sums[place], trials, 1e-12 if t.derive else slack)
            for place, t in enumerate(self.plan.tables)
            if (trials := sums.get((place, "trials")))
        }

    @cached_property
    def looks(self) -> dict[int, Look]:
        return {place: fit.judge(self.threshold_of(place)) for place, fit in self.fits.items()}

    @cached_property
    def pairs(self) -> dict[int, tuple[Outcome, tuple[int, int]]]:
        sums = self.part.tallies.sums
        return {
            place: Pairs(fit.views).judge(sums[place, "products"], sums[place, "doubt"], fit.n)
            for place, fit in self.fits.items()
            if (place, "products") in sums
        }

    def worst(self, check: str) -> int | None:
        """The table that speaks for a finding: the first that fails, or else the most suspect."""
        places = [place for place, fit in self.fits.items() if fit.views.check == check]
        return min(
            places,
            key=lambda place: max(self.looks[place].p_value, self.threshold_of(place) * 1e-9),
            default=None,
        )

    def _of_views(self, check: str) -> Finding:
        if (place := self.worst(check)) is None:
            return skipped(check, "too few draws are values of the law")
        look, threshold = self.looks[place], self.threshold
        if check == KENDALL:
            return _kendall(self.fits[place], look, threshold)
        found = Outcome(look.p_value, look.detail, look.observed, look.expected)
        if check == DEPENDENCE:
            pair = min((outcome for outcome, _ in self.pairs.values()), key=lambda o: o.p_value)
            lead = pair if pair.p_value <= max(found.p_value, self.threshold_of(place)) else found
            found = replace(lead, p_value=min(pair.p_value, found.p_value))
        p_value = found.p_value * threshold / self.threshold_of(place)
        return _finding(check, lambda: replace(found, p_value=p_value), threshold)

    def _views(self) -> Iterator[Finding]:
        tables = self.plan.tables
        found = {c: self._of_views(c) for c in dict.fromkeys(t.views.check for t in tables)}
        failed = {check for check, finding in found.items() if finding.verdict == "fail"}
        # Each of these takes for granted what another checks, so only the likelier fault is told.
        if failed & {tables[t.parent].views.check for t in tables if t.parent is not None}:
            found[DEPENDENCE] = skipped(DEPENDENCE, "wrong laws of the parts would look like it")
        elif failed >= {POOL, DEPENDENCE}:
            paired = any(pair.detail == found[DEPENDENCE].detail for pair, _ in self.pairs.values())
            if paired or (found[DEPENDENCE].p_value or 0) < (found[POOL].p_value or 0):
                found[POOL] = skipped(POOL, "parts that are dependent cannot be pooled")
            else:
                found[DEPENDENCE] = skipped(DEPENDENCE, "a wrong pool would look like it")
        yield from found.values()
        yield from (skipped(*skip) for skip in self.plan.law.skips)

    def _support(self) -> Finding:
        tallies = self.part.tallies
        sentences = [
            f"{plural(breach.count, 'draw')} of {tallies.rows:,} "
            f"{'is' if breach.count == 1 else 'are'} {what} "
            f"(first at draw {breach.index + 1:,}: {breach.example})"
            for what, breach in tallies.breaches.items()
        ]
        detail = "; ".join(sentences) or "every draw is a value that the law can give"
        broken = sum(breach.count for breach in tallies.breaches.values())
        return certain("support", not sentences, detail, observed=broken, expected=0)

    @cached_property
    def _battery(self) -> list[Finding]:
        opening, stream = self.opening, self.part.stream
        if stream is None or opening.stretch is None:
            return []
        evidence = Evidence(opening.grid, stream, opening.stretch, self.plan.in_order)
        return opening.battery.judge(evidence, 3 * self.threshold / opening.battery.size)

    def _successive(self) -> Outcome:
        if (counts := self.part.tallies.sums.get("concordances")) is None:
            raise NotApplicable("too few draws are values of the law")
        outcomes = [successive(counts, self.plan.law.shape)]
        if not self.plan.transformed:
            ranks = [
                Outcome(found.p_value, f"in the ranks of successive draws, {found.detail}")
                for found in self._battery
                if found.name in _OF_ORDER and found.p_value is not None
            ]
            outcomes += [worst_of(ranks, "")] if ranks else []
        return worst_of(outcomes, "")

    def _order(self) -> Iterator[Finding]:
        if not self.plan.in_order:
            why = "only the fit checks were asked for"
            yield from (skipped(name, why) for name in (REPLAY, SUCCESSIVE))
            return
        prints, law, tallies = self.part.prints, self.plan.law, self.part.tallies
        found = _finding(REPLAY, lambda: self.opening.replayed(prints, law), self.threshold)
        if prints.size < tallies.rows - law.pilot and not tallies.breaches:
            found = replace(found, detail=f"{found.detail} (from the first {prints.size:,} draws)")
        yield found
        yield _finding(SUCCESSIVE, self._successive, self.threshold)

    @cached_property
    def found(self) -> Found:
        cost = judge_costs(self.part.meter, self.theory, self.part.draws, self.threshold)
        stream = [f for f in self._battery if self.plan.transformed and f.name != "support"]
        findings = (self._support(), *self._views(), *self._order(), *stream, *cost.findings)
        return replace(cost, findings=findings)
