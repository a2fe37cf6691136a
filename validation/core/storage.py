"""`report.json`: strict JSON out, validated data in."""

import dataclasses
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .errors import DrawcheckError
from .result import SCHEMA_VERSION, Finding, Result, Subject


def _plain(value: object) -> Any:
    """JSON has no infinity or NaN, and many of its readers hold integers as doubles."""
    if dataclasses.is_dataclass(value):
        return {f.name: _plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, int) and abs(value) > 2**53:
        return str(value)
    return value


def dump(result: Result) -> str:
    data = {"schema_version": SCHEMA_VERSION, **_plain(result), "seed": str(result.seed)}
    return json.dumps(data, allow_nan=False, separators=(",", ":"))


def read(path: Path) -> Result:
    """The result in a `report.json`, or in the folder that holds one."""
    path = path / "report.json" if path.is_dir() else path
    try:
        return load(path.read_bytes())
    except OSError as error:
        raise DrawcheckError(f"cannot read {path}: {error.strerror}") from None
    except DrawcheckError as error:
        raise DrawcheckError(f"{path}: {error}") from None


def load(text: str | bytes) -> Result:
    from pydantic import TypeAdapter, ValidationError

    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise DrawcheckError(f"not a drawcheck result: it is not valid JSON ({error})") from None
    version = data.get("schema_version") if isinstance(data, dict) else None
    if type(version) is not int or version < 1:
        raise DrawcheckError("not a drawcheck result: it has no valid schema_version")
    if version > SCHEMA_VERSION:
        raise DrawcheckError(
            f"this result has schema_version {version}, and this drawcheck reads up to "
            f"{SCHEMA_VERSION}. It was written by a newer release: upgrade drawcheck to open it."
        )
    try:
        result = TypeAdapter(Result).validate_python(data)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))
        raise DrawcheckError(f"damaged result: {where}: {first['msg']}") from None
    for fault in _faults(result):
        raise DrawcheckError(f"damaged result: {fault}")
    return result


def _finding_faults(finding: Finding) -> Iterator[str]:
    p, threshold = finding.p_value, finding.threshold
    for name, chance in (("p-value", p), ("threshold", threshold)):
        if chance is not None and not 0 <= chance <= 1:
            yield f"its {name} is {chance:g}, which is no probability"
    if p is None or threshold is None:
        return
    if finding.verdict == ("pass" if p <= threshold else "fail"):
        yield f"it says {finding.verdict} with p = {p:g} and a threshold of {threshold:g}"


def _subject_faults(subject: Subject) -> Iterator[str]:
    if subject.draws < 0:
        yield f"it has {subject.draws:,} draws"
    for finding in subject.checks:
        yield from (f"check {finding.name!r}: {fault}" for fault in _finding_faults(finding))
    failed = [finding.name for finding in subject.checks if finding.verdict == "fail"]
    if failed and subject.verdict == "pass":
        yield f"it says pass, but its check {failed[0]!r} failed"
    if not failed and subject.verdict == "fail":
        yield "it says fail, but none of its checks failed"


def _faults(result: Result) -> Iterator[str]:
    """The ways in which a result contradicts itself, as no run's own does."""
    if not 0 < result.alpha < 1:
        yield f"its alpha is {result.alpha:g}, which is not between 0 and 1"
    for subject in result.subjects:
        yield from (f"subject {subject.name!r}: {fault}" for fault in _subject_faults(subject))
    outcomes = {subject.outcome for subject in result.subjects}
    # A run may be cut short after its last subject has passed, as while it is being timed.
    possible = outcomes & {"error", "fail"} or {"inconclusive"}
    if result.verdict not in possible and (result.verdict, outcomes) != ("pass", {"pass"}):
        given = " and ".join(sorted(outcomes)) or "nothing"
        yield f"its verdict is {result.verdict}, but its subjects give {given}"
    verdicts = {subject.name: subject.verdict for subject in result.subjects}
    for comparison in result.comparisons:
        for variant in comparison.variants:
            if variant.verdict != (own := verdicts.get(variant.subject, variant.verdict)):
                yield f"{variant.subject!r} says {variant.verdict} in a comparison, and {own} alone"
