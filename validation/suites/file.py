"""Suite files: TOML that lists subjects of every kind."""

import codecs
import hashlib
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..core.errors import DrawcheckError, nearest
from ..core.options import Options, options_of
from ..core.placeholders import MOST_SUBJECTS, filled, label, placeholders, points
from ..core.result import InputFile
from ..readers.command import filled_command
from ..running.context import Case
from ..running.runner import Entry
from ..subjects.kinds import case_of

FORMAT_VERSION = 1
LARGEST_FILE = 4 * 2**20
CATALOGUE = Path(__file__).with_name("catalogue.toml")

_NUMBER = (int, float, str)
_TOP = {
    "version": int,
    "alpha": _NUMBER,
    "seed": _NUMBER,
    "draws": _NUMBER,
    "timeout": _NUMBER,
    "subject": list,
}
_COMMON = {"name": str, "expect": str, "note": str, "grid": dict, "group": str, "kind": str}
# The key that makes a subject: its types, and the commands that `kind` may name, the usual first.
_KINDS = {
    "target": ((str,), ("check", "hunt", "bits", "kernel")),
    "command": ((str,), ("check", "hunt", "bits")),
    "lcg": ((str, dict), ("lcg",)),
    "procedure": ((str,), ("coverage",)),
}
_KEYS: dict[tuple[str, str], dict[str, Any]] = {
    (key, command): {key: types}
    | {name: o.types for name, o in options_of(command).items() if o.types and name not in _KINDS}
    for key, (types, commands) in _KINDS.items()
    for command in commands
}
_TYPE_NAMES = {int: "a number", str: "text", list: "a list", dict: "a table", bool: "true or false"}


@dataclass(frozen=True)
class GridPoint:
    """An entry that is one value of a one-parameter grid."""

    entry: Entry
    parameter: str
    value: float
    series: str


@dataclass(frozen=True)
class Suite:
    entries: tuple[Entry, ...]
    sweeps: tuple[GridPoint, ...]
    alpha: Any
    seed: Any
    file: InputFile

    def completed(self, options: Options) -> Options:
        """The options, with the suite's seed and alpha where none was asked for."""
        seed = self.seed if options.seed is None else options.seed
        return replace(options, seed=seed, alpha=options.alpha or self.alpha)


def _checked(table: Any, allowed: Mapping[str, Any]) -> dict[str, Any]:
    """The table, with hyphens in its keys read as underscores."""
    if not isinstance(table, dict):
        raise DrawcheckError(f"expected a table of keys and values, not {table!r:.40}")
    checked = {}
    for written, value in table.items():
        key = written.replace("-", "_")
        if key in checked:
            raise DrawcheckError(f"{key} is given twice")
        if key not in allowed:
            owners = [
                f"`{own}`" if command == _KINDS[own][1][0] else f'kind = "{command}"'
                for (own, command), keys in _KEYS.items()
                if key in keys
            ]
            hint = (
                f" It goes in a [[subject]] with {owners[0]}."
                if owners
                else " It goes at the top of the suite, above the first [[subject]]."
                if key in _TOP and "expect" in allowed
                else nearest(key, allowed)
            )
            hint = hint or f" The keys are {', '.join(allowed)}."
            raise DrawcheckError(f"unknown key {written!r}.{hint}")
        kinds = allowed[key] if isinstance(allowed[key], tuple) else (allowed[key],)
        if type(value) not in kinds:
            wanted = "[[subject]] tables" if key == "subject" else _TYPE_NAMES[kinds[0]]
            raise DrawcheckError(f"{written} must be {wanted}, not {value!r:.40}")
        checked[key] = value
    return checked


def _case(kind: str, command: str, given: dict[str, Any], base: Path, defaults: Options) -> Case:
    thing = None if kind == "command" else given[kind]
    if kind == "lcg":
        parameters = dict.fromkeys(("a", "c", "m", "x0"), _NUMBER)
        given |= {"a": thing} if isinstance(thing, str) else _checked(thing, parameters)
    options = Options.of(command, {"timeout": defaults.timeout} | given)
    return case_of(command, thing, options, base, defaults.draws)


def _expand(
    table: Any, base: Path, defaults: Options
) -> Iterator[tuple[Entry, dict[str, Any], str]]:
    """Each entry that a subject stands for, with its grid point and the subject's own name."""
    kinds = [kind for kind in _KINDS if isinstance(table, dict) and kind in table]
    if len(kinds) != 1:
        _checked(table, _COMMON | {k: v for keys in _KEYS.values() for k, v in keys.items()})
        raise DrawcheckError(f"give exactly one of {', '.join(_KINDS)}")
    kind, commands = kinds[0], _KINDS[kinds[0]][1]
    if (command := table.get("kind", commands[0])) not in commands:
        raise DrawcheckError(f"kind must be {' or '.join(commands)} here, not {command!r:.40}")
    given = _checked(table, _COMMON | _KEYS[kind, command])
    group = given.pop("group", None)
    # A hunt fills these in itself.
    varied = {name: f"{{{name}}}" for name in given.get("vary", ())}
    grid, expect, note = given.pop("grid", {}), given.pop("expect", "pass"), given.pop("note", None)
    if expect not in ("pass", "fail"):
        raise DrawcheckError(f'expect must be "pass" or "fail", not {expect!r:.40}')
    for key in grid.keys() - placeholders({k: v for k, v in given.items() if k != "name"}):
        raise DrawcheckError(f"the grid's {key!r} is not used: write {{{key}}} where it belongs")
    name = given.pop("name", given[kind] if isinstance(given[kind], str) else None)
    for point in points(grid):
        values = filled(
            {k: v for k, v in given.items() if k != "command"}, point and varied | point
        )
        if kind == "command":
            values["command"] = filled_command(given["command"], point)
        case = _case(kind, command, values, base, defaults)
        own = name or case.name
        timeout = Options(timeout=values.get("timeout", defaults.timeout)).timeout
        entry = Entry(label(own, point), case, expect, note, filled(group, point), timeout)
        yield entry, point, own


def _read(path: Path) -> tuple[dict[str, Any], InputFile]:
    try:
        with path.open("rb") as file:
            raw = file.read(LARGEST_FILE + 1)
    except FileNotFoundError:
        offers = nearest(path.name, (other.name for other in path.parent.glob("*.toml")))
        raise DrawcheckError(f"no such file.{offers}") from None
    except OSError as error:
        raise DrawcheckError(f"cannot read it: {error.strerror}") from None
    if len(raw) > LARGEST_FILE:
        raise DrawcheckError(f"a suite file may hold {LARGEST_FILE // 2**20} MiB at most")
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        data = tomllib.loads(raw.decode("utf-16" if wide else "utf-8-sig"))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise DrawcheckError(f"line {line} is not UTF-8 text; save the file as UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise DrawcheckError(f"it is not valid TOML: {error}") from None
    return data, InputFile(str(path), hashlib.sha256(raw).hexdigest())


def _own_table(data: dict[str, Any]) -> Any:
    tools = data.get("tool")
    return tools.get("drawcheck") if isinstance(tools, dict) else None


def project_suite() -> Path | None:
    """The `pyproject.toml` here, if it has a `[tool.drawcheck]` table."""
    path = Path("pyproject.toml")
    try:
        return path if path.is_file() and _own_table(_read(path)[0]) is not None else None
    except DrawcheckError as error:
        raise DrawcheckError(f"{path}: {error}") from None


def load_suite(path: Path, asked: Options | None = None) -> Suite:
    """Read and check a suite. The draws and timeout that are `asked` for are defaults."""
    asked = asked or Options()
    where = str(path)
    try:
        data, file = _read(path)
        if (own := _own_table(data)) is None and path.name == "pyproject.toml":
            raise DrawcheckError("it has no [tool.drawcheck] table")
        data = data if own is None else own
        version = data.get("version", 1) if isinstance(data, dict) else 1
        if type(version) is int and version > FORMAT_VERSION:
            raise DrawcheckError(f"it is of version {version}, which needs a newer drawcheck")
        top = _checked(data, _TOP)
        if not top.get("subject"):
            raise DrawcheckError("it lists no [[subject]]")
        entries: dict[str, Entry] = {}
        sweeps = []
        defaults = Options(
            draws=asked.draws or top.get("draws"),
            timeout=top.get("timeout") if asked.timeout is None else asked.timeout,
        )
        for number, table in enumerate(top["subject"], 1):
            where = f"{path}, subject {number}"
            for entry, point, name in _expand(table, path.parent, defaults):
                if entry.name in entries:
                    raise DrawcheckError(
                        f"another subject is called {entry.name!r}; give each a name"
                    )
                entries[entry.name] = entry
                if len(entries) > MOST_SUBJECTS:
                    raise DrawcheckError(f"a suite may have {MOST_SUBJECTS:,} subjects at most")
                if len(point) == 1 and type(value := next(iter(point.values()))) in (int, float):
                    sweeps.append(
                        GridPoint(entry, next(iter(point)), value, name.partition("(")[0])
                    )
    except DrawcheckError as error:
        raise DrawcheckError(f"{where}: {error}") from None
    return Suite(tuple(entries.values()), tuple(sweeps), top.get("alpha"), top.get("seed"), file)
