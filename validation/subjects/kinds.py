"""The case that each command makes. A kind's modules load only when it is asked for."""

from dataclasses import replace
from pathlib import Path

from ..core.options import DEFAULT_DRAWS, DEFAULT_STEPS, Options
from ..running.context import Case
from ..running.targets import Target


def case_of(
    command: str, thing: object, options: Options, base: Path = Path(), draws: int | None = None
) -> Case:
    """`draws` is the default of a suite or a test session. Paths are relative to `base`."""
    if command == "coverage":
        from .coverage.case import CoverageCase

        return CoverageCase(thing, options, base)
    if command == "same":
        from .comparison.sides import as_side
        from .comparison.two_sample import TwoSampleCase

        assert isinstance(thing, tuple)
        own, reference = (Target(each, options, base) for each in thing)
        name = "the reference" if reference.name in ("<lambda>", "draws") else reference.name
        default = draws or DEFAULT_DRAWS
        return TwoSampleCase(as_side(own), as_side(reference), name, default)
    kind = Target
    if command == "kernel" or options.of_kernel:
        from .kernel import KernelTarget

        kind, options = KernelTarget, replace(options, steps=options.steps or DEFAULT_STEPS)
    if command == "hunt":
        from .hunt.case import HuntCase

        return HuntCase(kind(thing, options, base))
    if command == "lcg":
        from .lcg.naming import lcg_expression

        thing = lcg_expression(options)
    target = kind(thing, options, base)
    # A file is read whole unless its own subject says otherwise.
    by_default = options.draws is None and options.cdf_error is None and not target.has_length
    if by_default:
        target = target.but(draws=draws)
    if command == "bits":
        from .bits.case import BitsCase

        return BitsCase(target)
    from .check import CheckCase

    return CheckCase(target, by_default)
