"""Uniform sources, variate methods and Monte Carlo estimators."""

from .continuous.copulas import CopulaLaw
from .continuous.derived import LocationScale, Maximum, Truncated
from .continuous.inversion import (
    Exponential,
    FallingRamp,
    Inversion,
    Lognormal,
    NormalInversion,
    Pareto,
    Power,
)
from .continuous.mixtures import Mixture, MixtureTwoUniforms, Trapezoid
from .continuous.normal import BoxMuller, NormalRejection, Polar
from .continuous.rejection import GammaThreeHalves, Rejection
from .continuous.samples import Erlang, MaximumOfDraws, SampleStatistic
from .continuous.vectors import Copula, NormalPairs, Triangle, TriangleLaw
from .discrete.closed_forms import DiscreteUniform, Geometric
from .discrete.recurrences import BinomialSearch, PoissonMode, PoissonProduct, PoissonSearch
from .discrete.tables import TableGuide, TableRejection, TableSearch, TableSorted
from .estimation import (
    INTEGRALS,
    Estimate,
    RunningMoments,
    integrate,
    mean_interval,
    stop_on_error,
    stop_on_width,
)
from .lcg import LCG, NAMED_LCGS
from .meter import Meter
from .method import Method
from .registry import BUILTINS
from .sources import ScriptedUniforms
from .theory import CountLaw, Theory

__all__ = [
    "BUILTINS",
    "INTEGRALS",
    "LCG",
    "NAMED_LCGS",
    "BinomialSearch",
    "BoxMuller",
    "Copula",
    "CopulaLaw",
    "CountLaw",
    "DiscreteUniform",
    "Erlang",
    "Estimate",
    "Exponential",
    "FallingRamp",
    "GammaThreeHalves",
    "Geometric",
    "Inversion",
    "LocationScale",
    "Lognormal",
    "Maximum",
    "MaximumOfDraws",
    "Meter",
    "Method",
    "Mixture",
    "MixtureTwoUniforms",
    "NormalInversion",
    "NormalPairs",
    "NormalRejection",
    "Pareto",
    "PoissonMode",
    "PoissonProduct",
    "PoissonSearch",
    "Polar",
    "Power",
    "Rejection",
    "RunningMoments",
    "SampleStatistic",
    "ScriptedUniforms",
    "TableGuide",
    "TableRejection",
    "TableSearch",
    "TableSorted",
    "Theory",
    "Trapezoid",
    "Triangle",
    "TriangleLaw",
    "Truncated",
    "integrate",
    "mean_interval",
    "stop_on_error",
    "stop_on_width",
]
