"""The result of a run: plain frozen data, and all that reports may read."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import pandas

SCHEMA_VERSION = 1

Verdict = Literal["pass", "fail", "inconclusive", "error"]
EXIT_CODES: dict[Verdict, int] = {"pass": 0, "fail": 1, "error": 2, "inconclusive": 3}
# The words of a note on a run that no line can repeat.
NOT_REPLAYABLE = "this run cannot be replayed"


@dataclass(frozen=True)
class Finding:
    """What one check found.

    `p_value` is already corrected for all the lags, cells and scales that the check tests. The
    check fails when it is at most `threshold`. Both are None for a check that needs no statistics.
    """

    name: str
    verdict: Literal["pass", "fail", "skipped"]
    detail: str
    p_value: float | None = None
    threshold: float | None = None
    observed: float | None = None
    expected: float | None = None
    # A confidence interval for the quantity that `observed` estimates, at level 1 - threshold.
    interval: tuple[float, float] | None = None
    # For a cost: the theory that gives `expected`, and a rule of thumb that is shown beside it.
    formula: str | None = None
    approximation: float | None = None
    approximation_formula: str | None = None
    # For one fault of several in a hunt: the line that repeats just that.
    replay: str | None = None


@dataclass(frozen=True)
class Series:
    """One set of marks in a figure.

    A band fills from `low` to `high` and has no `y`; on points they are error bars. Bars are
    centred on `x`; `steps` has one more `x` (the edges) than `y`. None is a gap. The role "fault"
    marks the place of a failure.
    """

    label: str
    style: Literal["line", "steps", "bars", "points", "dots", "band"]
    role: Literal["observed", "expected", "approximation", "limit", "fault"]
    x: tuple[float, ...]
    y: tuple[float | None, ...] = ()
    low: tuple[float | None, ...] = ()
    high: tuple[float | None, ...] = ()


@dataclass(frozen=True)
class Figure:
    """A picture, as data. The caption says in words what it shows."""

    title: str
    caption: str
    x_label: str
    y_label: str
    series: tuple[Series, ...]
    x_log: bool = False
    y_log: bool = False
    # True where the numbers are worth reading too, so that reports list them in a table.
    tabulate: bool = False
    # The checks whose failure it shows. Reports lead with the picture of the leading failure.
    shows: tuple[str, ...] = ()


@dataclass(frozen=True)
class Power:
    """What a pass rules out: defects that would have been caught with 99% probability."""

    statement: str
    cdf_error: float | None = None
    tail_mass: float | None = None
    coverage_shortfall: float | None = None


@dataclass(frozen=True)
class SpectralRow:
    """The spectral test in one dimension. Integers that can pass 2**53 are decimal strings."""

    dimension: int
    nu_squared: str
    merit: float
    vector: tuple[int | str, ...]
    distance: float
    hyperplanes: str


@dataclass(frozen=True)
class LcgFacts:
    """What number theory says of one LCG. `period` is a decimal string, or "unknown"."""

    a: str
    c: str
    m: str
    x0: str
    period: str
    lattice_modulus: str
    remarks: tuple[str, ...]
    spectral: tuple[SpectralRow, ...]


@dataclass(frozen=True)
class InputFile:
    """A file that the run read."""

    path: str
    sha256: str


@dataclass(frozen=True)
class Subject:
    """One thing that was checked. Failed checks come first, the most telling in the lead."""

    name: str
    kind: Literal["fit", "cost", "coverage", "lcg", "vector", "two-sample", "hunt", "bits"]
    law: str | None
    draws: int
    verdict: Verdict
    # One sentence: the leading failure, the error, or why the verdict is what it is.
    summary: str
    expected_verdict: Literal["pass", "fail"] = "pass"
    checks: tuple[Finding, ...] = ()
    likely_cause: str | None = None
    rules_out: Power | None = None
    notes: tuple[str, ...] = ()
    # A shell command or a Python call that repeats this subject with the same draws.
    replay: str | None = None
    figures: tuple[Figure, ...] = ()
    inputs: tuple[InputFile, ...] = ()
    lcg: LcgFacts | None = None
    # The heading that a suite lists it under.
    group: str | None = None

    @property
    def outcome(self) -> Verdict:
        """What this subject gives the run: "pass" if it did as expected, "fail" if it did not."""
        if self.verdict in ("error", "inconclusive"):
            return self.verdict
        return "pass" if self.verdict == self.expected_verdict else "fail"

    def finding(self, name: str) -> Finding:
        """The finding of the check with this name."""
        return {finding.name: finding for finding in self.checks}[name]


@dataclass(frozen=True)
class Variant:
    """One row of a comparison. `subject` is the name of its subject in the same result."""

    subject: str
    verdict: Verdict
    # The largest gap between its CDF and the law's (or the first target's, without a law).
    distance: float | None = None
    # Nanoseconds a draw: the median over the rounds, and their lower and upper quartiles.
    nanoseconds: float | None = None
    nanoseconds_spread: tuple[float, float] | None = None
    uniforms: float | None = None
    comparisons: float | None = None
    acceptance_rate: float | None = None


@dataclass(frozen=True)
class Comparison:
    """Variants side by side. A sweep has one comparison for each value of its parameter."""

    title: str
    variants: tuple[Variant, ...]
    # The subjects that are fastest among those that pass: several if they tie.
    fastest: tuple[str, ...]
    summary: str


@dataclass(frozen=True)
class Provenance:
    """Where, when and with what the run was made."""

    created: str = ""
    platform: str = ""
    versions: dict[str, str] = field(default_factory=dict)
    replay: str | None = None
    seconds: float = 0.0


@dataclass(frozen=True)
class Result:
    """A whole run. It passes when every subject did as expected."""

    verdict: Verdict
    # One sentence on what the verdict means.
    summary: str
    alpha: float
    seed: int
    subjects: tuple[Subject, ...]
    comparisons: tuple[Comparison, ...] = ()
    # Pictures that span several subjects, such as a sweep.
    figures: tuple[Figure, ...] = ()
    notes: tuple[str, ...] = ()
    provenance: Provenance = field(default_factory=Provenance)

    def to_json(self) -> str:
        """The text of `report.json`."""
        from .storage import dump

        return dump(self)

    @staticmethod
    def from_json(text: str | bytes) -> "Result":
        """Read what `to_json` wrote, in this release or an earlier one."""
        from .storage import load

        return load(text)

    def to_frame(self) -> "pandas.DataFrame":
        """One row for each check of each subject."""
        from ...reports.frame import to_frame

        return to_frame(self)

    def __bool__(self) -> bool:
        """True for a pass alone, so that `assert check(...)` can fail."""
        return self.verdict == "pass"

    def __str__(self) -> str:
        from ...reports.text import render_text

        return render_text(self)

    def __repr__(self) -> str:
        return f"<Result {self.verdict}, seed {self.seed}: {self.summary}>"

    def _repr_html_(self) -> str:
        from ...reports.html import render_notebook

        return render_notebook(self)
