"""The ways of calling a sampler. Each is a function from the survey to a report."""

from collections.abc import Callable

from ..search.survey import Survey
from .calls import calls
from .changes import changes
from .extremes import extremes
from .parameters import parameters
from .report import Report
from .seeds import seeds

# In the order in which they run: the first makes the map that the others choose their points from.
PROBES: dict[str, Callable[[Survey], Report]] = {
    "parameters": parameters,
    "calls": calls,
    "changes": changes,
    "seeds": seeds,
    "extremes": extremes,
}
