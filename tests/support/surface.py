"""The public names, parameters and flags of the installed drawcheck, as plain data."""

import importlib
import inspect
import json

import typer

from drawcheck.cli.app import app
from drawcheck.pytest_plugin import _OPTIONS
from drawcheck.pytest_plugin.checker import Checker


def _parameters(function):
    """Each as "name", "name=default", with a star in front if it is keyword-only."""
    return [
        {p.KEYWORD_ONLY: "*", p.VAR_KEYWORD: "**", p.VAR_POSITIONAL: "..."}.get(p.kind, "")
        + p.name
        + ("" if p.default is p.empty else f"={p.default!r}")
        for p in inspect.signature(function).parameters.values()
    ]


def _described(name, thing):
    ours = inspect.isfunction(thing) or (
        inspect.isclass(thing) and not issubclass(thing, Exception)
    )
    found = {name: _parameters(thing) if ours and thing is not Checker else []}
    for member in dir(thing) if inspect.isclass(thing) else ():
        if not member.startswith("_") and not hasattr(Exception, member):
            value = getattr(thing, member)
            found[f"{name}.{member}"] = _parameters(value) if inspect.isfunction(value) else []
    return found


def surface():
    python = {}
    for package in ("cli", "generators", "reports", "validation"):
        module = importlib.import_module(f"drawcheck.{package}")
        for name in module.__all__:
            python |= _described(f"{package}.{name}", getattr(module, name))
    python |= _described("fixture", Checker)
    # The plugin calls this one; no user does.
    python.pop("fixture.hand_over", None)
    flags = {
        name: sorted(flag for p in command.params for flag in p.opts if flag.startswith("-"))
        for name, command in typer.main.get_command(app).commands.items()
    }
    return {"python": python, "flags": flags | {"pytest": [f"--drawcheck-{k}" for k in _OPTIONS]}}


if __name__ == "__main__":
    print(json.dumps(surface()))
