"""`report.json`: strict JSON out, validated data in."""

import dataclasses
import json
import math
from pathlib import Path
from typing import Any

from .errors import DrawcheckError
from .result import SCHEMA_VERSION, Result


def _plain(value: Any) -> Any:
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
        return TypeAdapter(Result).validate_python(data)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))
        raise DrawcheckError(f"damaged result: {where}: {first['msg']}") from None
