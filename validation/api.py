"""The functions that users call. SciPy and Numba load on the first call, not on import."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .core.errors import DrawcheckError
from .core.result import Result

if TYPE_CHECKING:
    from .running.runner import Settings

Number = int | float | str


def _code(value: Any) -> str:
    """How an argument would be typed."""
    if isinstance(value, os.PathLike):
        return repr(os.fspath(value))
    if isinstance(value, str | int | float | dict):
        return repr(value)
    if isinstance(value, list | tuple) and all(callable(v) or isinstance(v, str) for v in value):
        return f"[{', '.join(map(_code, value))}]"
    from .laws.adapt import law_name
    from .running.targets import Target

    if hasattr(value, "cdf"):
        name = law_name(value)
        return repr(name) if hasattr(value, "dist") else name
    name = Target(value).name
    return "sampler" if name == "<lambda>" else name


def _settings(
    function: str, args: Sequence[Any], options: dict[str, Any], **shared: Any
) -> "Settings":
    from .running.context import DEFAULT_ALPHA
    from .running.runner import Settings

    settings = Settings(**shared)

    def replay(subject: str | None) -> str:
        given = {k: v for k, v in options.items() if v is not None and v is not False and v != ()}
        if subject is not None and function == "audit":
            given["only"] = [subject]
        given["seed"] = settings.seed
        if settings.alpha != DEFAULT_ALPHA:
            given["alpha"] = settings.alpha
        words = [_code(a) for a in args if a is not None] + [
            f"{k}={_code(v)}" for k, v in given.items()
        ]
        return f"drawcheck.validation.{function}({', '.join(words)})"

    settings.replay = replay
    return settings


def check(
    sampler_or_array: Any,
    law: Any = None,
    *,
    draws: Number | None = None,
    seed: Number | None = None,
    alpha: Number = 1e-6,
    cdf_error: Number | None = None,
    bits: int | None = None,
    decimals: int | None = None,
    digits: int | None = None,
    fit_only: bool = False,
    bound: Number | None = None,
    comparisons: Number | None = None,
    uniforms: Number | None = None,
    source: Any = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Result:
    """Check a sampler `f(rng, size)`, an array of draws, or any TARGET, against a law.

    The law is an expression such as "gamma(2.5)", a SciPy distribution, or any object with `cdf`.
    A sound sampler fails with probability `alpha` at most. The other options are those of
    `drawcheck check`. Raises `DrawcheckError` if the check cannot run.
    """
    from .running.runner import run_one
    from .subjects.check import FitCase

    options: dict[str, Any] = {
        "draws": draws,
        "cdf_error": cdf_error,
        "bits": bits,
        "decimals": decimals,
        "digits": digits,
        "fit_only": fit_only,
        "bound": bound,
        "comparisons": comparisons,
        "uniforms": uniforms,
        "source": source,
    }
    case = FitCase.of(sampler_or_array, options | {"law": law})
    shared = {"seed": seed, "alpha": alpha, "jobs": jobs, "scheduler": scheduler}
    return run_one(case, _settings("check", (sampler_or_array, law), options, **shared))


def raise_unless_passed(result: Result) -> Result:
    __tracebackhide__ = True
    if result.verdict != "pass":
        raise AssertionError(str(result))
    return result


def assert_follows(sampler_or_array: Any, law: Any = None, **options: Any) -> Result:
    """`check`, which raises `AssertionError` with the reason and a replay line unless it passes."""
    __tracebackhide__ = True
    return raise_unless_passed(check(sampler_or_array, law, **options))


def check_lcg(
    a: Number,
    c: Number | None = None,
    m: Number | None = None,
    *,
    x0: Number = 1,
    min_merit: Number | None = None,
    draws: Number | None = None,
    seed: Number | None = None,
    alpha: Number = 1e-6,
) -> Result:
    """The period, the spectral test and the battery for x ← (a·x + c) mod m, or for a named LCG."""
    from .running.runner import run_one
    from .subjects.check import FitCase
    from .suites.file import lcg_expression

    options: dict[str, Any] = {"min_merit": min_merit, "draws": draws}
    start = None if x0 == 1 else x0
    case = FitCase.of(lcg_expression(a, c, m, start), options)
    return run_one(
        case,
        _settings(
            "check_lcg",
            (),
            {"a": a, "c": c, "m": m, "x0": start, **options},
            seed=seed,
            alpha=alpha,
        ),
    )


def check_coverage(
    procedure: Callable[..., Any] | str,
    truth: Number | None = None,
    *,
    level: Number | None = None,
    tolerance: Number | None = None,
    repeats: Number | None = None,
    seed: Number | None = None,
    alpha: Number = 1e-6,
) -> Result:
    """Check that `procedure(rng)` gives intervals that hold `truth` as often as `level` says.

    The level defaults to 0.95, and the tolerance to 0.01.
    """
    from .running.runner import run_one
    from .subjects.coverage.case import CoverageCase

    options: dict[str, Any] = {"level": level, "tolerance": tolerance, "repeats": repeats}
    settings = _settings("check_coverage", (procedure, truth), options, seed=seed, alpha=alpha)
    return run_one(CoverageCase(procedure, truth, **options), settings)


def audit(
    suite: str | os.PathLike[str] | None = None,
    *,
    only: Sequence[str] = (),
    draws: Number | None = None,
    seed: Number | None = None,
    alpha: Number | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Result:
    """Run a suite file, or without one the built-in catalogue. `only` picks subjects by name."""
    from .suites.file import CATALOGUE, load_suite
    from .suites.run import run_suite

    loaded = load_suite(CATALOGUE if suite is None else Path(suite), draws)
    only = (only,) if isinstance(only, str) else tuple(only)
    shared = loaded.defaults(seed, alpha) | {"jobs": jobs, "scheduler": scheduler}
    return run_suite(
        loaded, only, _settings("audit", (suite,), {"only": only, "draws": draws}, **shared)
    )


def compare(
    targets: Sequence[Any],
    law: Any = None,
    *,
    sweep: Mapping[str, Sequence[float]] | None = None,
    sources: Sequence[Any] = (),
    draws: Number | None = None,
    seed: Number | None = None,
    alpha: Number = 1e-6,
    bits: int | None = None,
    decimals: int | None = None,
    digits: int | None = None,
    fit_only: bool = False,
    jobs: int = 1,
) -> Result:
    """Check and time variants. With no law given or brought, test each against the first."""
    from .subjects.comparison.variants import run_comparison, variants_of

    if not isinstance(targets, list | tuple):
        raise DrawcheckError("compare takes a list of targets")
    grid = {key: list(values) for key, values in (sweep or {}).items()}
    options: dict[str, Any] = {"sweep": grid or None, "sources": tuple(sources), "draws": draws}
    options |= {"bits": bits, "decimals": decimals, "digits": digits, "fit_only": fit_only}
    settings = _settings("compare", (targets, law), options, seed=seed, alpha=alpha, jobs=jobs)
    return run_comparison(variants_of(targets, sources), options | {"law": law}, grid, settings)
