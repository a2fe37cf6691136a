"""Cutting the law into cells that suit the first draws."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...battery.power import cells_for
from ...core.errors import DrawcheckError
from ...core.options import Options
from ...laws.grid import CELLS, Grid, build_grid
from ...laws.law import Law, TableLaw
from ...laws.precision import Precision
from ...running.feeds import Feed


def _as_printed(law: TableLaw, found: Precision, said: Precision) -> TableLaw:
    """A table whose values may have lost digits, as when 1/3 is printed."""
    values = law.values.astype(float)
    if said.rounded:
        step = said.step(values)
    else:
        # Unless the user says so, a value must keep about four digits to be recognised.
        step = np.minimum(found.step(values), 1e-3 * np.abs(values)) * (values % 1 != 0)
    return replace(law, leeway=step / 2)


def cut(law: Law, feed: Feed, first: NDArray[Any], options: Options) -> Grid:
    said = Precision(decimals=options.decimals, digits=options.digits)
    if isinstance(law, TableLaw) and (law.values.dtype.kind == "f" or said.rounded):
        law = _as_printed(law, feed.precision(first), said)
    elif law.discrete and said.rounded:
        raise DrawcheckError(
            f"--decimals and --digits do not apply to {law.name}: print its values in full"
        )
    if law.discrete:
        # Whole numbers need no rounding, and one that was inferred would excuse lost digits.
        dtype = first.dtype.name if first.dtype in (np.float32, np.float16) else "float64"
        precision = Precision(dtype, holds_floats=first.dtype.kind == "f")
    else:
        precision = feed.precision(first)
        if said.rounded:
            precision = replace(precision, decimals=said.decimals, digits=said.digits)
    # Few draws cannot tell fine cells apart, and a CDF can be slow to evaluate.
    cells = min(CELLS, max(256, 2 ** first.size.bit_length() // 8))
    cells = cells if options.cdf_error is None else cells_for(options.cdf_error)
    grid = build_grid(law, precision, options.bits, cells)
    return replace(grid, tolerance=options.tolerance) if options.tolerance else grid
