"""One target against one law: what was asked, and what it takes to run it."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from ...generators.theory import Theory
from ..battery.power import FINEST_CDF_ERROR, cells_for
from ..battery.tallies.tally import SHARD
from ..core.errors import DrawcheckError
from ..core.expressions import real_number, whole_number
from ..core.result import InputFile, Subject
from ..core.usercode import Reference
from ..costs.claims import claimed_theory
from ..laws.adapt import as_law, law_name
from ..laws.grid import CELLS, Grid, build_grid
from ..laws.law import Law, TableLaw, integer_range
from ..laws.parse import resolve_law
from ..laws.precision import Precision
from ..running.context import DEFAULT_DRAWS, MOST_DRAWS, Context
from ..running.feeds import Feed
from ..running.targets import Live, Stored, Target

# With fewer draws than this, a run in which nothing fails is inconclusive.
LEAST_DRAWS = 50
_WHOLE = {"draws": (1, MOST_DRAWS), "bits": (1, 64), "decimals": (-300, 300), "digits": (1, 17)}


@dataclass(frozen=True)
class FitCase:
    """Numbers may be given as text, such as `2**22`; they are checked and converted at once."""

    target: Target
    law: Any = None
    draws: int | None = None
    cdf_error: float | None = None
    bits: int | None = None
    decimals: int | None = None
    digits: int | None = None
    fit_only: bool = False
    # Claims about the cost of a user's sampler.
    bound: float | None = None
    comparisons: str | float | None = None
    uniforms: float | None = None
    # For a target that is an LCG.
    min_merit: float | None = None

    def __post_init__(self) -> None:
        for key in (*_WHOLE, "cdf_error", "bound", "uniforms", "min_merit"):
            if (value := getattr(self, key)) is not None:
                what = "the number of draws" if key == "draws" else key.replace("_", "-")
                whole = key in _WHOLE
                value = (
                    whole_number(value, what, *_WHOLE[key]) if whole else real_number(value, what)
                )
                object.__setattr__(self, key, value)
        if self.cdf_error is not None and not FINEST_CDF_ERROR <= self.cdf_error < 1:
            raise DrawcheckError(f"cdf-error must be at least {FINEST_CDF_ERROR:g} and below 1")
        if self.cdf_error is not None and self.draws is not None:
            raise DrawcheckError("ask for a number of draws or for a CDF error, not both")
        if self.decimals is not None and self.digits is not None:
            raise DrawcheckError("draws are rounded to decimals or to significant digits, not both")

    @staticmethod
    def option_names() -> set[str]:
        return {f.name for f in (*fields(FitCase), *fields(Target))} - {"target", "thing", "base"}

    @staticmethod
    def of(thing: Any, options: Mapping[str, Any], base: Path = Path()) -> "FitCase":
        """A case from flat options, as in a suite or on the command line. Others are ignored."""
        given = {k: v for k, v in options.items() if k in FitCase.option_names() and v is not None}
        reading = {f.name: given.pop(f.name) for f in fields(Target) if f.name in given}
        if "column" in reading:
            reading["column"] = str(reading["column"])
        if "timeout" in reading:
            reading["timeout"] = real_number(reading["timeout"], "the timeout")
        return FitCase(Target(thing, **reading, base=base), **given)

    @property
    def origin(self) -> str:
        kind = self.target.kind
        return "code" if kind == "built-in" and self._law_file else kind

    @property
    def short(self) -> bool:
        return self.cdf_error is None and (self.draws or DEFAULT_DRAWS) <= SHARD

    def run(self, context: Context) -> Subject:
        from .fit.run import run_fit

        return run_fit(self, context)

    @property
    def _law_file(self) -> Reference | None:
        return Reference.parse(self.law) if isinstance(self.law, str) else None

    @property
    def _says_rounded(self) -> bool:
        return self.decimals is not None or self.digits is not None

    def law_inputs(self) -> tuple[InputFile, ...]:
        return self._law_file.inputs(self.target.base) if self._law_file else ()

    def claimed_law(self, target: Live | Stored) -> Any:
        """The law that was given, or else the one that the target brings."""
        if self.law is not None:
            return resolve_law(self.law, self.target.base)
        if isinstance(target, Live) and target.law is not None:
            return target.law
        if self.target.format in ("u32", "u64") or self.target.name.endswith((".u32", ".u64")):
            return stats.uniform()
        raise DrawcheckError(
            f"say which law {self.target.name} should follow, as in --law 'gamma(2.5)'; in a "
            "suite the key is `law`"
        )

    def adapted(self, claimed: Any, word_bits: int | None) -> Law:
        law = as_law(claimed)
        if word_bits and law_name(claimed).startswith("uniform(") and (law.low, law.high) == (0, 1):
            return integer_range(f"uniform {word_bits}-bit words", 0, 2**word_bits)
        return replace(law, name=self.law) if isinstance(self.law, str) else law

    def theory(self, target: Live | Stored, claimed: Any) -> Theory:
        """The target's own claims about its cost, unless the user makes others."""
        own = target.theory if isinstance(target, Live) else Theory()
        claims = {"bound": self.bound, "comparisons": self.comparisons, "uniforms": self.uniforms}
        if all(claim is None for claim in claims.values()):
            return own
        made = claimed_theory(
            claimed, bound=self.bound, comparisons=self.comparisons, uniforms=self.uniforms
        )
        return replace(own, **{k: getattr(made, k) for k, v in claims.items() if v is not None})

    def _as_printed(self, law: TableLaw, found: Precision) -> TableLaw:
        """A table whose values may have lost digits, as when 1/3 is printed."""
        values = law.values.astype(float)
        if self._says_rounded:
            step = Precision(decimals=self.decimals, digits=self.digits).step(values)
        else:
            # Unless the user says so, a value must keep about four digits to be recognised.
            step = np.minimum(found.step(values), 1e-3 * np.abs(values)) * (values % 1 != 0)
        return replace(law, leeway=step / 2)

    def grid(self, law: Law, feed: Feed, first: NDArray[Any]) -> Grid:
        if isinstance(law, TableLaw) and (law.values.dtype.kind == "f" or self._says_rounded):
            law = self._as_printed(law, feed.precision(first))
        elif law.discrete and self._says_rounded:
            raise DrawcheckError(
                f"--decimals and --digits do not apply to {law.name}: print its values in full"
            )
        if law.discrete:
            # Whole numbers need no rounding, and one that was inferred would excuse lost digits.
            dtype = first.dtype.name if first.dtype in (np.float32, np.float16) else "float64"
            precision = Precision(dtype, holds_floats=first.dtype.kind == "f")
        else:
            precision = feed.precision(first)
            if self._says_rounded:
                precision = replace(precision, decimals=self.decimals, digits=self.digits)
        # Few draws cannot tell fine cells apart, and a CDF can be slow to evaluate.
        cells = min(CELLS, max(256, 2 ** first.size.bit_length() // 8))
        cells = cells if self.cdf_error is None else cells_for(self.cdf_error)
        return build_grid(law, precision, self.bits, cells)
