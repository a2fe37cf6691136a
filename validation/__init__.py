"""Checking samplers, LCGs and interval procedures against theory."""

from .api import (
    assert_follows,
    assert_same,
    audit,
    check,
    check_bits,
    check_coverage,
    check_kernel,
    check_lcg,
    compare,
    hunt,
)
from .core.errors import DrawcheckError
from .core.result import Finding, Result, Subject
from .laws.density import Density
from .laws.partial import Margins, Moments

__all__ = [
    "Density",
    "DrawcheckError",
    "Finding",
    "Margins",
    "Moments",
    "Result",
    "Subject",
    "assert_follows",
    "assert_same",
    "audit",
    "check",
    "check_bits",
    "check_coverage",
    "check_kernel",
    "check_lcg",
    "compare",
    "hunt",
]
