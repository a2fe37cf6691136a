"""Suite files: TOML that lists subjects of every kind."""

import codecs
import hashlib
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from ..core.errors import DrawcheckError, nearest
from ..core.options import NUMBER, TEXT, Options, options_of
from ..core.placeholders import MOST_SUBJECTS, filled, label, placeholders, points
from ..core.result import InputFile
from ..readers.command import filled_command
from ..running.runner import Entry
from ..subjects.kinds import case_of

FORMAT_VERSION = 1
# Far more than a suite needs. A file of draws that is named by mistake is not read whole.
LARGEST_FILE = 4 * 2**20
CATALOGUE = Path(__file__).with_name("catalogue.toml")

# The types that each key of a table may have. An error names the first.
_Keys = dict[str, tuple[type, ...]]
_TABLE: tuple[type, ...] = (dict,)
_TOP: _Keys = {
    "version": (int,),
    **dict.fromkeys(("alpha", "seed", "draws", "timeout"), NUMBER),
    "subject": (list,),
}
_COMMON = {"name": TEXT, "expect": TEXT, "note": TEXT, "grid": _TABLE, "group": TEXT, "kind": TEXT}
# The key that makes a subject: its types, and the commands that `kind` may name, the usual first.
_KINDS = {
    "target": (TEXT, ("check", "hunt", "bits", "kernel")),
    "command": (TEXT, ("check", "hunt", "bits")),
    "lcg": (TEXT + _TABLE, ("lcg",)),
    "procedure": (TEXT, ("coverage",)),
}
_KEYS: dict[tuple[str, str], _Keys] = {
    (key, command): {key: types}
    | {name: o.types for name, o in options_of(command).items() if o.types and name not in _KINDS}
    for key, (types, commands) in _KINDS.items()
    for command in commands
}
_TYPE_NAMES = {int: "a number", str: "text", list: "a list", dict: "a table", bool: "true or false"}


class GridPoint(NamedTuple):
    """An entry that is one value of a one-parameter grid."""

    name: str
    parameter: str
    value: float
    series: str


@dataclass(frozen=True)
class Suite:
    entries: tuple[Entry, ...]
    sweeps: tuple[GridPoint, ...]
    # What was asked for, with the suite's own seed and alpha where none was.
    options: Options
    file: InputFile


def _advice(key: str, allowed: _Keys) -> str:
    """Where an unknown key belongs, or what may have been meant."""
    for (kind, command), keys in _KEYS.items():
        if key in keys:
            owner = f"`{kind}`" if command == _KINDS[kind][1][0] else f'kind = "{command}"'
            return f" It goes in a [[subject]] with {owner}."
    if key in _TOP and "expect" in allowed:
        return " It goes at the top of the suite, above the first [[subject]]."
    return nearest(key, allowed) or f" The keys are {', '.join(allowed)}."


def _checked(table: object, allowed: _Keys) -> dict[str, Any]:
    """The table, with hyphens in its keys read as underscores."""
    if not isinstance(table, dict):
        raise DrawcheckError(f"expected a table of keys and values, not {table!r:.40}")
    checked = {}
    for written, value in table.items():
        key = written.replace("-", "_")
        if key in checked:
            raise DrawcheckError(f"{key} is given twice")
        if key not in allowed:
            raise DrawcheckError(f"unknown key {written!r}.{_advice(key, allowed)}")
        if type(value) not in allowed[key]:
            wanted = "[[subject]] tables" if key == "subject" else _TYPE_NAMES[allowed[key][0]]
            raise DrawcheckError(f"{written} must be {wanted}, not {value!r:.40}")
        checked[key] = value
    return checked


def _options(kind: str, command: str, given: dict[str, object]) -> Options:
    """A subject's `lcg` stands for the options that name the generator."""
    if kind == "lcg":
        lcg, parameters = given[kind], dict.fromkeys(("a", "c", "m", "x0"), NUMBER)
        given |= {"a": lcg} if isinstance(lcg, str) else _checked(lcg, parameters)
    return Options.of(command, given)


def _expand(table: Any, base: Path, defaults: Options) -> Iterator[tuple[Entry, GridPoint | None]]:
    """Each entry that a subject stands for, with its place in a sweep if it has one."""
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
        values = filled(given | {"command": None}, point and varied | point)
        if kind == "command":
            values["command"] = filled_command(given["command"], point)
        options = _options(kind, command, {"timeout": defaults.timeout} | values)
        thing = None if kind == "command" else values[kind]
        case = case_of(command, thing, options, base, defaults.draws)
        own = name or case.name
        entry = Entry(label(own, point), case, expect, note, filled(group, point), options.timeout)
        sweep = None
        match list(point.items()):
            case [(parameter, value)] if type(value) in (int, float):
                sweep = GridPoint(entry.name, parameter, value, own.partition("(")[0])
        yield entry, sweep


def _read(path: Path) -> tuple[dict[str, object], InputFile]:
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


def _own_table(data: dict[str, object]) -> object:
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
        whole = data if own is None else own
        version = whole.get("version", 1) if isinstance(whole, dict) else 1
        if type(version) is int and version > FORMAT_VERSION:
            raise DrawcheckError(f"it is of version {version}, which needs a newer drawcheck")
        top = _checked(whole, _TOP)
        if not top.get("subject"):
            raise DrawcheckError("it lists no [[subject]]")
        seed = top.get("seed") if asked.seed is None else asked.seed
        options = replace(asked, seed=seed, alpha=asked.alpha or top.get("alpha"))
        draws, timeout = asked.draws or top.get("draws"), asked.timeout or top.get("timeout")
        defaults = Options(draws=draws, timeout=timeout)
        entries: dict[str, Entry] = {}
        sweeps = []
        for number, table in enumerate(top["subject"], 1):
            where = f"{path}, subject {number}"
            for entry, sweep in _expand(table, path.parent, defaults):
                if entry.name in entries:
                    raise DrawcheckError(
                        f"another subject is called {entry.name!r}; give each a name"
                    )
                entries[entry.name] = entry
                if len(entries) > MOST_SUBJECTS:
                    raise DrawcheckError(f"a suite may have {MOST_SUBJECTS:,} subjects at most")
                sweeps += [sweep] if sweep else []
    except DrawcheckError as error:
        raise DrawcheckError(f"{where}: {error}") from None
    return Suite(tuple(entries.values()), tuple(sweeps), options, file)
