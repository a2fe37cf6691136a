"""From the findings on structured draws to a verdict in words."""

import math
from collections.abc import Iterator
from typing import Any

from numpy.typing import NDArray

from ...battery.judge import by_interest
from ...battery.power import round_up
from ...core.options import Options
from ...core.result import Finding, Power, Subject, Verdict
from ...core.words import plural
from ...laws.doubt import NOT_JUDGED
from ...laws.joint.transformed import KENDALL
from ..fit.conclude import LEAST_DRAWS, USELESS_ERROR
from .judge import REPLAY, Judgement
from .pictures import pictures
from .together import DEPENDENCE, POOL, Pairs

_STREAM = (
    "The checks that single values have too, from ks on, read the Rosenblatt transform of the "
    "vectors row by row. There a draw is one uniform."
)


def _ordered(judgement: Judgement) -> tuple[Finding, ...]:
    """Decisive failures keep the law's own order, since its first views are the plainest."""
    findings = list(judgement.found.findings)

    def key(finding: Finding) -> tuple[bool, float]:
        # Impossible draws and a replayed stretch explain whatever else fails.
        explains = finding.p_value is None or (finding.name, finding.expected) == (REPLAY, 0)
        return not explains, 0 if explains else max(
            finding.p_value or 0, judgement.threshold * 1e-9
        )

    failed = sorted((finding for finding in findings if finding.verdict == "fail"), key=key)
    return (*failed, *by_interest([finding for finding in findings if finding.verdict != "fail"]))


def _of_pairs(judgement: Judgement) -> Iterator[str]:
    for place in list(judgement.pairs)[:1]:
        fit, doubt = judgement.fits[place], judgement.part.tallies.sums[place, "doubt"]
        # The last table is always one of dependence.
        size = Pairs(fit.views).detectable(doubt, fit.n, judgement.threshold_of(-1))
        if size < 0.9:
            yield f"a rank correlation of {round_up(size):g} between {Pairs(fit.views).which}"


def _power(judgement: Judgement) -> Power | None:
    """What a pass rules out, unless that is next to nothing."""
    fits, tables = judgement.fits, judgement.plan.tables
    errors = {place: fit.detectable(judgement.threshold_of(place)) for place, fit in fits.items()}
    own = [place for place in fits if not tables[place].derive]
    useful = [place for place in own if errors[place][0] <= USELESS_ERROR]
    if not useful:
        return None
    clear, worst = (round_up(max(errors[place][end] for place in useful)) for end in (0, 1))
    count = sum(fits[place].views.count for place in useful)
    blurred = worst > max(2 * clear, 0.05) or worst >= 1
    which = f"any of {count:,} views" if count > 1 else "one view"
    parts = [f"a CDF error of {clear if blurred else worst:g} in {which} of the draws"]
    parts[0] += " (at values that rounding leaves clear)" * blurred
    firsts = {fits[place].views.check: errors[place][1] for place in reversed(own)}
    if words := judgement.plan.law.rules_out(firsts):
        parts, blurred, worst, useful = [words], False, 1, own
    for place in [place for place in fits if tables[place].views.check == POOL][:1]:
        if errors[place][1] < clear / 3:
            pooled = tables[tables[place].parent or 0].views.independent
            parts.append(f"one of {round_up(errors[place][1]):g} in the pooled {pooled}")
    parts += _of_pairs(judgement)
    rate = min(1, round_up(math.log(100) / judgement.part.draws))
    sentences = [
        f"With 99% probability this run would have caught {', '.join(parts)}"
        f"{',' * (len(parts) > 1)} or impossible draws at a rate of {rate:g}."
    ]
    if blurred:
        limit = (
            f"only an error of {worst:g} is sure to show" if worst < 1 else "nothing is ruled out"
        )
        sentences.append(f"At other values, {limit}.")
    if vague := sum(fits[place].views.count for place in own if place not in useful):
        sentences.append(f"Nothing is promised of {plural(vague, 'more view')}.")
    error = worst if worst < 1 and not vague else None
    return Power(" ".join([*sentences, judgement.plan.law.blind_spot]), error)


def _doubt(draws: int, options: Options, stopped: str | None, power: Power | None) -> str | None:
    """Why a run in which nothing failed is still no pass."""
    had = plural(draws, "draw")
    if stopped == "interrupted":
        return f"Interrupted after {had}, with nothing wrong so far."
    if draws < LEAST_DRAWS:
        return f"Too few draws to tell: {had}, and it takes at least {LEAST_DRAWS}."
    if power is None:
        return f"The {had} are too few, or too coarsely rounded, to tell."
    if options.draws and draws < options.draws:
        return f"The data ends after {had}, short of the {options.draws:,} asked for."
    if options.cdf_error and (power.cdf_error or 1) > options.cdf_error:
        return f"The {had} do not rule out a CDF error of {options.cdf_error:g} in every view."
    return None


def _notes(judgement: Judgement, options: Options, stopped: str | None) -> Iterator[str]:
    plan, draws = judgement.plan, judgement.part.draws
    yield from plan.law.notes
    yield from judgement.found.notes
    if plan.transformed:
        yield _STREAM
    if plan.precision.rounded:
        yield f"The draws are rounded to {plan.precision}; each stands for all that rounds to it."
    if (doubt := max((table.cuts.doubt for table in plan.tables), default=0)) > 0.01 / draws:
        yield (
            f"{NOT_JUDGED} errors of up to {min(1, doubt):.1g} in a CDF. Somewhere the law's own "
            "CDF is erratic, or disagrees with its density."
        )
    if options.tolerance:
        yield f"The CDF of each view was allowed to be off by {options.tolerance:g}."
    if stopped == "early":
        yield f"Stopped after {draws:,} draws, at the first decisive failure."
    elif stopped and judgement.found.failed:
        yield f"Interrupted after {draws:,} draws."
    if not plan.in_order:
        yield "Only the fit was checked: nothing is known of independence between draws."


def _cause(checks: tuple[Finding, ...]) -> str | None:
    verdicts = {finding.name: finding.verdict for finding in checks}
    of_dependence = checks[0].name in ("conditionals", KENDALL, DEPENDENCE)
    if checks[0].verdict == "fail" and of_dependence and verdicts.get("margins") == "pass":
        return "the margins fit, so the dependence between them is wrong"
    return None


def conclude(
    blank: Subject, judgement: Judgement, options: Options, first: NDArray[Any], stopped: str | None
) -> Subject:
    """`blank` has the subject's names, inputs and the notes of its feed."""
    checks, draws, found = _ordered(judgement), judgement.part.draws, judgement.found
    power = None if found.failed else _power(judgement)
    verdict: Verdict = "pass"
    summary = f"{draws:,} draws are consistent with {blank.law}."
    if found.failed:
        verdict, summary = "fail", f"{checks[0].name}: {checks[0].detail.removesuffix('.')}."
    elif doubt := _doubt(draws, options, stopped, power):
        verdict, summary = "inconclusive", doubt
    return Subject(
        blank.name,
        blank.kind,
        blank.law,
        draws,
        verdict,
        summary,
        checks=checks,
        likely_cause=_cause(checks),
        rules_out=power,
        notes=(*blank.notes, *_notes(judgement, options, stopped)),
        figures=(*found.figures, *pictures(judgement, checks, first)),
        inputs=blank.inputs,
    )
