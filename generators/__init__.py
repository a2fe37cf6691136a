"""Uniform sources, variate methods and Monte Carlo estimators."""

from .lcg import LCG, NAMED_LCGS
from .meter import Meter
from .method import Method
from .registry import BUILTINS
from .sources import ScriptedUniforms

__all__ = ["BUILTINS", "LCG", "NAMED_LCGS", "Meter", "Method", "ScriptedUniforms"]
