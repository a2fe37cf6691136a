"""Running a suite, or some subjects of it."""

from collections.abc import Iterator
from dataclasses import replace
from fnmatch import fnmatchcase

from ..core.errors import DrawcheckError, nearest
from ..core.result import Figure, Result
from ..costs.sweep import SweepPoint, sweep_figure
from ..running.runner import Entry, Settings, run_many
from .file import CATALOGUE, Suite


def _chosen(suite: Suite) -> list[Entry]:
    names, only, wanted = [entry.name for entry in suite.entries], suite.options.only, set()
    for pattern in only or ():
        found = [pattern] if pattern in names else [n for n in names if fnmatchcase(n, pattern)]
        if not found:
            raise DrawcheckError(f"the suite has no subject {pattern!r}.{nearest(pattern, names)}")
        wanted.update(found)
    return [entry for entry in suite.entries if not only or entry.name in wanted]


def _sweep_figures(suite: Suite, result: Result) -> Iterator[Figure]:
    """Comparisons against theory, for each parameter that a grid sweeps."""
    found = {s.name: f for s in result.subjects for f in s.checks if f.name == "comparisons"}
    sweeps: dict[str, list[SweepPoint]] = {}
    for name, parameter, value, series in suite.sweeps:
        cost = found.get(name)
        if cost is not None and cost.observed is not None and cost.expected is not None:
            formulas = cost.formula or "", cost.approximation_formula or ""
            point = SweepPoint(
                value, series, cost.observed, cost.expected, cost.approximation, *formulas
            )
            sweeps.setdefault(parameter, []).append(point)
    for parameter, marked in sweeps.items():
        if len(marked) > 2:
            yield sweep_figure(f"Comparisons a draw over {parameter}", parameter, marked)


def run_suite(suite: Suite, settings: Settings) -> Result:
    """A subject that runs alone keeps the draws and the share of alpha that it has in the whole."""
    result = run_many(_chosen(suite), settings, sharing=len(suite.entries))
    subjects = result.subjects
    if suite.file.path != str(CATALOGUE):
        subjects = tuple(replace(s, inputs=(*s.inputs, suite.file)) for s in subjects)
    return replace(result, subjects=subjects, figures=tuple(_sweep_figures(suite, result)))
