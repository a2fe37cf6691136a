"""The case that each command makes. A kind's modules load only when it is asked for."""

from pathlib import Path

from ..core.options import Number, Options
from ..running.context import Case
from ..running.targets import Target


def case_of(
    command: str, thing: object, options: Options, base: Path = Path(), draws: Number | None = None
) -> Case:
    """`draws` is the default of a suite or a test session. Paths are relative to `base`."""
    if command == "coverage":
        from .coverage.case import CoverageCase

        return CoverageCase(thing, options, base)
    if command == "hunt":
        from .hunt.case import HuntCase

        return HuntCase(Target(thing, options, base))
    if command == "lcg":
        from .lcg.naming import lcg_expression

        thing = lcg_expression(options)
    target = Target(thing, options, base)
    # A file is read whole unless its own subject says otherwise.
    if options.draws is None and options.cdf_error is None and not target.has_length:
        target = target.but(draws=draws)
    if command == "bits":
        from .bits.case import BitsCase

        return BitsCase(target)
    from .check import CheckCase

    return CheckCase(target)
