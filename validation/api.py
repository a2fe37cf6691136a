"""The functions that users call. SciPy and Numba load on the first call, not on import.

Each hands its `locals()` on, so an option is named here once. `core/options.py` declares them.
"""

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .core.errors import DrawcheckError
from .core.options import Number, Options
from .core.result import Result

if TYPE_CHECKING:
    from .running.runner import Settings

# pytest leaves these functions out of the traceback of a test that fails.
__tracebackhide__ = True


def _settings(
    function: str, args: Sequence[object], given: Mapping[str, object], options: Options
) -> "Settings":
    from .running.replay import call_line
    from .running.runner import Settings

    settings = Settings.of(options)
    settings.replay = partial(call_line, function, args, given, settings.seed, settings.alpha)
    return settings


def _run(
    function: str, command: str, args: Sequence[object], given: Mapping[str, object]
) -> Result:
    """Run one subject. The first of `args` is the thing to check."""
    from .running.runner import run_one
    from .subjects.kinds import case_of

    options = Options.of(command, given)
    case = case_of(command, tuple(args) if command == "same" else args[0], options)
    return run_one(case, _settings(function, args, given, options))


def check(
    sampler_or_array: object,
    law: object = None,
    *,
    draws: Number | None = None,
    seed: Number | None = None,
    alpha: Number = 1e-6,
    cdf_error: Number | None = None,
    bits: int | None = None,
    decimals: int | None = None,
    digits: int | None = None,
    tolerance: Number | None = None,
    fit_only: bool = False,
    counts: bool = False,
    bound: Number | None = None,
    comparisons: Number | None = None,
    uniforms: Number | None = None,
    min_merit: Number | None = None,
    source: object = None,
    command: str | None = None,
    format: str | None = None,
    column: str | int | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    timeout: Number | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Result:
    """Check a sampler `f(rng, size)`, an array of draws, or any TARGET, against a law.

    The law is an expression such as "gamma(2.5)", a distribution of SciPy's or PyTorch's, a dict of
    weights or of laws by field, or any object with a `cdf` or a density. A sound sampler fails with
    probability `alpha` at most. The other options are those of `drawcheck check`.

    Raises `DrawcheckError` if the check cannot run.
    """
    return _run("check", "check", (sampler_or_array, law), locals())


def raise_unless_passed(result: Result) -> Result:
    if result.verdict != "pass":
        raise AssertionError(str(result))
    return result


def _shared_checker(options: Mapping[str, object]) -> Any:
    """The `drawcheck` fixture of the running test, for a call that names no seed and no alpha."""
    plugin = sys.modules.get("drawcheck.pytest_plugin")
    own = options.get("seed") is not None or options.get("alpha") is not None
    return None if plugin is None or own else plugin.running_checker()


def assert_follows(sampler_or_array: object, law: object = None, **options: Any) -> Result:
    """`check`, which raises `AssertionError` with the reason and a replay line unless it passes."""
    if checker := _shared_checker(options):
        return raise_unless_passed(checker.check(sampler_or_array, law, **options))
    return raise_unless_passed(check(sampler_or_array, law, **options))


def hunt(
    sampler: object,
    law: object = None,
    *,
    vary: Mapping[str, object] | None = None,
    start: object = None,
    steps: int | None = None,
    only: Sequence[str] = (),
    draws: Number | None = None,
    seed: Number | None = None,
    alpha: Number = 1e-6,
    bits: int | None = None,
    decimals: int | None = None,
    digits: int | None = None,
    tolerance: Number | None = None,
    fit_only: bool = False,
    command: str | None = None,
    format: str | None = None,
    column: str | int | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    timeout: Number | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Result:
    """Look for the parameters, calls, seeds and uniforms at which a sampler breaks.

    `vary={"lam": (1e-3, 1e18)}` passes `lam` to the sampler by keyword, and the law may be a
    function of it, or text with `{lam}` in it. With `steps` or `start`, the sampler is a Markov
    step, as in `check_kernel`.
    """
    return _run("hunt", "hunt", (sampler, law), locals())


def check_kernel(
    step: object,
    law: object = None,
    *,
    start: object = None,
    steps: int = 5,
    draws: Number | None = None,
    seed: Number | None = None,
    alpha: Number = 1e-6,
    bits: int | None = None,
    tolerance: Number | None = None,
    timeout: Number | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Result:
    """Check that a Markov step leaves a law as it is. How fast it mixes is not tested.

    It is `step(rng, x)` for one state, `step(rng, x, size)` for many, or `step(key, x)` in JAX. The
    states start as draws of the law, or of the sampler `start`. With `start` and no law, moved
    states are compared with fresh ones.
    """
    return _run("check_kernel", "kernel", (step, law), locals())


def check_bits(
    generator: object,
    *,
    draws: Number | None = None,
    seed: Number | None = None,
    alpha: Number = 1e-6,
    bits: int | None = None,
    command: str | None = None,
    format: str | None = None,
    column: str | int | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    timeout: Number | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Result:
    """Look for a lattice or a linear recurrence in uniform words, floats or integers."""
    return _run("check_bits", "bits", (generator,), locals())


def assert_same(
    sampler: object,
    reference: object,
    *,
    draws: Number | None = None,
    seed: Number | None = None,
    alpha: Number | None = None,
    counts: bool = False,
    format: str | None = None,
    column: str | int | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    timeout: Number | None = None,
) -> Result:
    """Raise `AssertionError` unless two samplers, arrays or files have the same law.

    No law is needed. A draw may be a number, a label, an array, a record, a list or a string.
    """
    given = dict(locals())
    if checker := _shared_checker(given):
        return raise_unless_passed(checker.assert_same(**given))
    return raise_unless_passed(_run("assert_same", "same", (sampler, reference), given))


def check_lcg(
    a: Number,
    c: Number | None = None,
    m: Number | None = None,
    *,
    x0: Number = 1,
    min_merit: Number | None = None,
    draws: Number | None = None,
    cdf_error: Number | None = None,
    bits: int | None = None,
    tolerance: Number | None = None,
    timeout: Number | None = None,
    seed: Number | None = None,
    alpha: Number = 1e-6,
    jobs: int = 1,
) -> Result:
    """The period, the spectral test and the battery for x ← (a·x + c) mod m, or for a named LCG."""
    return _run("check_lcg", "lcg", (None,), locals() | {"x0": None if x0 == 1 else x0})


def check_coverage(
    procedure: Callable[..., object] | str,
    truth: Number | None = None,
    *,
    level: Number | None = None,
    tolerance: Number | None = None,
    repeats: Number | None = None,
    timeout: Number | None = None,
    seed: Number | None = None,
    alpha: Number = 1e-6,
) -> Result:
    """Check that `procedure(rng)` gives intervals that hold `truth` as often as `level` says.

    The level defaults to 0.95, and the tolerance to 0.01.
    """
    return _run("check_coverage", "coverage", (procedure, truth), locals())


def audit(
    suite: str | os.PathLike[str] | None = None,
    *,
    only: Sequence[str] = (),
    draws: Number | None = None,
    seed: Number | None = None,
    alpha: Number | None = None,
    timeout: Number | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Result:
    """Run a suite file, or without one the built-in catalogue. `only` picks subjects by name."""
    given = dict(locals())
    from .suites.file import CATALOGUE, load_suite
    from .suites.run import run_suite

    loaded = load_suite(CATALOGUE if suite is None else Path(suite), Options.of("audit", given))
    return run_suite(loaded, _settings("audit", (suite,), given, loaded.options))


def compare(
    targets: Sequence[object],
    law: object = None,
    *,
    sweep: Mapping[str, Sequence[float]] | None = None,
    sources: Sequence[object] = (),
    draws: Number | None = None,
    seed: Number | None = None,
    alpha: Number = 1e-6,
    bits: int | None = None,
    decimals: int | None = None,
    digits: int | None = None,
    tolerance: Number | None = None,
    fit_only: bool = False,
    counts: bool = False,
    format: str | None = None,
    column: str | int | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    timeout: Number | None = None,
    jobs: int = 1,
) -> Result:
    """Check and time variants. With no law given or brought, test each against the first."""
    given = dict(locals())
    from .running.runner import within_timeout
    from .subjects.comparison.variants import run_comparison

    if not isinstance(targets, list | tuple):
        raise DrawcheckError("compare takes a list of targets")
    options = Options.of("compare", given)
    settings = _settings("compare", (targets, law), given, options)
    return within_timeout(partial(run_comparison, targets, options), settings)
