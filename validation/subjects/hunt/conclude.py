"""From the probes' reports to a verdict in words."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

from ...core.errors import DrawcheckError
from ...core.findings import skipped
from ...core.options import DEFAULT_DRAWS
from ...core.result import Finding, Power, Subject, Verdict
from ...core.usercode import Reference
from ...core.words import plural
from ...laws.adapt import law_name
from .picture import maps
from .probes.report import Fault, Report
from .ranges.space import Point, spelled
from .sampling.outcome import UNJUDGED, TrialOutcome
from .sampling.trials import LATE
from .search.survey import Survey

_NUMBER = re.compile(r"\S*\d\S*")


def _is_explained(probe: str, fault: Fault, reports: Mapping[str, Report]) -> bool:
    """Whether this probe only ran into a fault that another has found and explained."""
    seen = fault.outcome

    def own(other: str) -> list[TrialOutcome]:
        faults = reports[other].faults if other in reports and other != probe else ()
        return [each.outcome for each in faults if not each.secondary]

    causes = ("changes",) if probe == "parameters" else ("parameters", "calls")
    if fault.secondary and any(map(own, causes)):
        return True
    if probe == "calls" and seen.finding and seen.finding.name == "replay" and own("seeds"):
        return True
    return any(
        seen.is_rare or seen.is_like(other) for other in own("extremes") if other.kind == seen.kind
    )


def _faults(reports: Mapping[str, Report]) -> Iterator[tuple[str, str, Fault]]:
    """Each distinct fault, with its probe and a name of its own."""
    listed: list[Fault] = []
    for probe, report in reports.items():
        kept = []
        for fault in report.faults:
            if not _is_explained(probe, fault, reports) and not any(map(fault.repeats, listed)):
                kept.append(fault)
                listed.append(fault)
        for number, fault in enumerate(kept, 1):
            yield probe, probe if number == 1 else f"{probe}-{number}", fault


def _finding(survey: Survey, probe: str, name: str, fault: Fault) -> Finding:
    runner = survey.runner
    line = runner.hunted.replay(
        fault.space, probe, runner.seed, None if runner.most == DEFAULT_DRAWS else runner.most
    )
    seen = fault.outcome.finding or Finding(name, "fail", "")
    return replace(seen, name=name, detail=fault.detail, replay=line)


def _extent(survey: Survey, points: list[Point]) -> str:
    if len(points) == 1 or len(survey.space.free) != 1:
        return f"{'such as ' * (len(points) > 1)}{survey.space.shown(points[0])}"
    axis = survey.space.free[0]
    low, high = (spelled(point[axis]) for point in (min(points), max(points)))
    return f"between {survey.space.ranges[axis].name} = {low} and {high}"


def _notes(survey: Survey) -> Iterator[str]:
    yield from survey.runner.hunted.notes
    # Reasons that differ only in their numbers are one.
    by_reason = defaultdict[str, list[Point]](list)
    for kind in ("refused", *UNJUDGED) if survey.space.free else ():
        for point in survey.having(kind):
            by_reason[_NUMBER.sub("", survey.outcomes[point].detail)].append(point)
    for points in by_reason.values():
        first = survey.outcomes[points[0]]
        yield first.note(f"{plural(len(points), 'point')}, {_extent(survey, points)}")
    if passed := survey.having("passed"):
        yield from survey.outcomes[max(passed, key=survey.levels.__getitem__)].notes
        partly = [p for p in passed if any("Not judged:" in n for n in survey.outcomes[p].notes)]
        if partly and survey.space.free:
            yield (
                f"At {plural(len(partly), 'point')}, {_extent(survey, partly)}, a part of the "
                "law could not be computed reliably, and only the rest was judged."
            )
    if survey.runner.hunted.target.options.of_kernel:
        yield "Mixing was not tested."
    if survey.runner.stayed_here:
        yield "The sampler cannot be pickled or has state of its own, so it ran in one process."


def _power(survey: Survey) -> Power | None:
    powers = {p: power for p in survey.having("passed") if (power := survey.outcomes[p].power)}
    if not powers:
        return None
    if not (errors := sorted(filter(None, (each.cdf_error for each in powers.values())))):
        point = max(powers, key=survey.levels.__getitem__)
        only = f" That is{survey.space.at(point)}, the best-tested point." * bool(survey.space.free)
        return Power(powers[point].statement + only)
    where = " at any point that passed" if survey.space.free else ""
    best = f", and of {errors[0]:g} at the best-tested" if errors[0] < errors[-1] else ""
    rest = " Between the points nothing is ruled out." if survey.space.free else ""
    caught = f"would have caught a CDF error of {errors[-1]:g}{where}{best}"
    return Power(f"With about 99% probability this hunt {caught}.{rest}", errors[-1])


def _verdict(survey: Survey, reports: Mapping[str, Report], whole: bool) -> tuple[Verdict, str]:
    """The verdict of a hunt that found no fault, and its summary."""
    passed, open_ = survey.having("passed"), survey.having("slow", "unclear", "skipped")
    tried = [probe for probe, report in reports.items() if not report.skipped]
    if not whole:
        return "inconclusive", "Interrupted, with nothing confirmed so far."
    if survey.runner.missed:
        done = [reports[probe].covered for probe in tried if passed]
        covered = f" Covered: {'; '.join(done)}." * bool(done)
        return "inconclusive", f"Nothing broke before {LATE.detail}.{covered}"
    if not tried:
        return "inconclusive", f"No probe applies: {next(iter(reports.values())).covered}."
    if "parameters" in reports and (not passed or len(open_) > len(passed)):
        first = survey.outcomes[open_[0]].detail
        some = f"{len(open_)} of {plural(len(survey.outcomes), 'point')} could not be judged"
        return "inconclusive", f"{some}: {first.removesuffix('.')}."
    covered = "; ".join(reports[probe].covered for probe in tried)
    return "pass", f"Nothing broke. Covered: {covered}."


def raise_if_unusable(survey: Survey) -> None:
    """What goes wrong at every point is a mistake in the command, more likely than a fault."""
    kinds = ("error",) * (bool(survey.space.free) or not survey.runner.hunted.target.options.only)
    useless = survey.having("refused", "no law", "unclear", *kinds)
    if useless and len(useless) == len(survey.outcomes):
        first = survey.outcomes[useless[0]].detail
        where = f"no point gave draws to judge;{survey.space.at(useless[0])}, "
        raise DrawcheckError(where * bool(survey.space.free) + first)


def conclude(survey: Survey, reports: Mapping[str, Report], whole: bool = True) -> Subject:
    """`whole` is false after an interrupt."""
    target, faults = survey.runner.hunted.target, list(_faults(reports))
    checks = [_finding(survey, *each) for each in faults]
    verdict: Verdict = "fail"
    if checks:
        summary = f"{checks[0].name}: {checks[0].detail}."
    else:
        verdict, summary = _verdict(survey, reports, whole)
    failed = {probe for probe, _, _ in faults}
    rest = {probe: report for probe, report in reports.items() if probe not in failed}
    checks += [
        skipped(p, "it ran into a fault that is listed under another probe")
        if each.faults
        else Finding(p, "pass", each.covered)
        for p, each in rest.items()
        if not each.skipped
    ]
    checks += [skipped(p, each.covered) for p, each in rest.items() if each.skipped]
    figures = maps(survey, tuple(name for probe, name, _ in faults if probe == "parameters"))
    figures += [
        replace(figure, title=f"{figure.title} ({name})", shows=(name,))
        for _, name, fault in faults
        if (figure := fault.outcome.figure)
    ]
    law = target.options.law
    files = (Reference.parse(text) for text in (target.thing, law) if isinstance(text, str))
    return Subject(
        target.name,
        "hunt",
        law if isinstance(law, str | None) else getattr(law, "__name__", None) or law_name(law),
        survey.runner.draws,
        verdict,
        summary,
        checks=tuple(checks),
        rules_out=_power(survey) if verdict == "pass" and "parameters" in reports else None,
        notes=(*(note for each in reports.values() for note in each.notes), *_notes(survey)),
        figures=tuple(figures),
        inputs=tuple(dict.fromkeys(i for file in files if file for i in file.inputs(target.base))),
    )
