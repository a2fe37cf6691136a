"""The Jinja templates, set up so that whatever is put into one stays text."""

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from ..validation.core.words import plural
from . import display, measures, status, tables

if TYPE_CHECKING:
    from jinja2 import Environment


def _shown(value: object) -> object:
    is_markup = hasattr(value, "__html__")
    return display.visible(value) if isinstance(value, str) and not is_markup else value


@cache
def _environment() -> "Environment":
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        finalize=_shown,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.globals.update(display=display, measures=measures, status=status, tables=tables)
    environment.filters.update(plural=plural)
    return environment


def render(template: str, **values: object) -> str:
    return _environment().get_template(template).render(values)
