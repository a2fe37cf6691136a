"""From the evidence to a verdict in words."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...battery.figures import fit_figures
from ...battery.judge import by_interest
from ...battery.power import by_chance, power
from ...core.findings import Found
from ...core.result import Power, Subject, Verdict
from ...core.words import brief, plural
from ...laws.precision import Precision
from .claim import Claim
from .draw import Drawn, NoDraws

# With fewer draws than this, a run in which nothing fails is inconclusive.
LEAST_DRAWS = 50
# So is one that rules out no smaller error in the CDF than this.
USELESS_ERROR = 0.8


def _doubt(
    claim: Claim, drawn: Drawn, draws: int, rules_out: Power | None, threshold: float
) -> str | None:
    """Why a run in which nothing failed is still no pass."""
    grid, options = drawn.evidence.grid, claim.options
    had, error = plural(draws, "draw"), rules_out and rules_out.cdf_error
    if drawn.stopped == "interrupted":
        return f"Interrupted after {had}, with nothing wrong so far."
    if grid.doubt.max() > 0.1:
        return "The law's own CDF cannot be confirmed, so the draws are not judged."
    blind = not error or error > USELESS_ERROR
    if draws < LEAST_DRAWS or not error or (blind and by_chance(drawn.evidence.n, threshold) > 0.4):
        least = f"at least {LEAST_DRAWS}" if draws < LEAST_DRAWS else "more at this alpha"
        return f"Too few draws to tell: {had}, and it takes {least}."
    if blind:
        why = f"the law's CDF cannot be resolved in {grid.precision}"
        why = "the tolerance is too wide" if grid.tolerance > 0.2 else why
        return f"No check failed in {had}, but a CDF error of {error:g} could hide: {why}."
    if options.draws and draws < options.draws:
        return f"The data ends after {had}, short of the {options.draws:,} asked for."
    if options.cdf_error and error > options.cdf_error:
        return f"The {had} rule out a CDF error of {error:g}, short of the one asked for."
    if grid.precision.rounded and np.count_nonzero(grid.masses > 1e-6) < 5:
        # Nothing was lost if the law has just these values anyway.
        exact = replace(grid, precision=Precision())
        if exact.mass_at(np.unique(drawn.evidence.stretch.values[:4096])).sum() < 0.9:
            return f"Rounded to {grid.precision}, the law has too few values left to check."
    return None


def _notes(drawn: Drawn, draws: int, found: Found) -> Iterator[str]:
    grid, failed = drawn.evidence.grid, found.failed
    if grid.tolerance:
        yield (
            f"The CDF may be off by {grid.tolerance:g} anywhere. Dependence and impossible values "
            "are not excused."
        )
    if grid.bits_demanded and not failed:
        shown = next((f.observed for f in found.findings if f.name == "resolution"), None)
        if shown is None or shown < grid.bits - 0.5:
            yield f"These draws cannot show whether they have all of the {grid.bits} bits demanded."
    if (precision := grid.precision).rounded:
        yield f"The draws are rounded to {precision}; each stands for all that rounds to it."
    if drawn.stopped == "early":
        yield f"Stopped after {draws:,} draws, at the first decisive failure."
    elif drawn.stopped and failed:
        yield f"Interrupted after {draws:,} draws."
    if not drawn.evidence.in_order:
        yield "Only the fit was checked: nothing is known of independence."


def conclude(claim: Claim, drawn: Drawn | NoDraws) -> Subject:
    inputs = (*drawn.feed.inputs, *claim.inputs)
    if isinstance(drawn, NoDraws):
        why = "Interrupted before any draws." if drawn.stopped else "There are no draws."
        law = claim.law_name
        return Subject(claim.target.name, "fit", law, 0, "inconclusive", why, inputs=inputs)
    evidence, law = drawn.evidence, drawn.evidence.grid.law.name
    found = drawn.judge(evidence, drawn.share)
    threshold = drawn.judge.threshold(evidence, drawn.share)
    checks, draws = by_interest(list(found.findings)), evidence.tally.draws
    rules_out, tolerance = None, evidence.grid.tolerance
    if not found.failed and evidence.n >= 2:
        rules_out = power(evidence, threshold, claim.options.cdf_error)
    faults = {f.name: drawn.judge.battery.places.get(f.name) for f in checks if f.verdict == "fail"}
    verdict: Verdict = "pass"
    within = f", within a tolerance of {tolerance:g} in the CDF" if tolerance else ""
    summary = f"{draws:,} draws are consistent with {brief(law)}{within}."
    if found.failed:
        verdict, summary = "fail", f"{checks[0].name}: {checks[0].detail.removesuffix('.')}."
        if tolerance and (checks[0].name == "moments" or faults[checks[0].name]):
            summary += f" That is more than the tolerance of {tolerance:g} allows."
    elif doubt := _doubt(claim, drawn, draws, rules_out, threshold):
        verdict, summary = "inconclusive", doubt
    return Subject(
        claim.target.name,
        "fit",
        law,
        draws,
        verdict,
        summary,
        checks=checks,
        rules_out=rules_out if rules_out and (rules_out.cdf_error or 1) < 1 else None,
        notes=(*drawn.feed.notes, *found.notes, *_notes(drawn, draws, found)),
        figures=(*found.figures, *fit_figures(evidence, threshold, faults)),
        inputs=inputs,
    )


def failures(subject: Subject) -> set[str]:
    return {finding.name for finding in subject.checks if finding.verdict == "fail"}
