"""Running a suite, or some subjects of it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

from ..core.errors import DrawcheckError, nearest
from ..core.result import Figure, Result
from ..costs.sweep import SweepPoint, sweep_figure
from ..running.runner import Entry, Settings, run_many
from ..running.targets import Live
from ..subjects.check import CheckCase
from .file import CATALOGUE, Suite


def _chosen(suite: Suite, only: Sequence[str]) -> list[Entry]:
    names, wanted = [entry.name for entry in suite.entries], set()
    for pattern in only:
        found = [pattern] if pattern in names else [n for n in names if fnmatchcase(n, pattern)]
        if not found:
            raise DrawcheckError(f"the suite has no subject {pattern!r}.{nearest(pattern, names)}")
        wanted.update(found)
    return [entry for entry in suite.entries if not only or entry.name in wanted]


def _sweep_figures(suite: Suite, result: Result) -> Iterator[Figure]:
    """Comparisons against theory, for each parameter that a grid sweeps."""
    found = {s.name: f for s in result.subjects for f in s.checks if f.name == "comparisons"}
    sweeps: dict[str, list[SweepPoint]] = {}
    for point in suite.sweeps:
        finding, case = found.get(point.entry.name), point.entry.case
        if finding is None or finding.observed is None or finding.expected is None:
            continue
        marks = SweepPoint(point.value, point.series, finding.observed, finding.expected)
        if isinstance(case, CheckCase) and case.origin == "built-in":
            target = case.target.resolve()
            if isinstance(target, Live) and (counts := target.theory.comparisons):
                marks = replace(
                    marks,
                    formula=counts.formula,
                    approximation=counts.approximation,
                    approximation_formula=counts.approximation_formula,
                )
        sweeps.setdefault(point.parameter, []).append(marks)
    for parameter, marked in sweeps.items():
        if len(marked) > 2:
            yield sweep_figure(f"Comparisons a draw over {parameter}", parameter, marked)


def run_suite(suite: Suite, only: Sequence[str], settings: Settings) -> Result:
    """A subject that runs alone keeps the draws and the share of alpha that it has in the whole."""
    result = run_many(_chosen(suite, only), settings, sharing=len(suite.entries))
    subjects = result.subjects
    if suite.file.path != str(CATALOGUE):
        subjects = tuple(replace(s, inputs=(*s.inputs, suite.file)) for s in subjects)
    return replace(result, subjects=subjects, figures=tuple(_sweep_figures(suite, result)))
