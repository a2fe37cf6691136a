"""A result as one self-contained page, and as a fragment for a notebook."""

from ..validation.core.result import Result
from .plots import Gallery, dark_styles
from .templating import render


def _filled(template: str, result: Result, gallery: Gallery, *, notebook: bool) -> str:
    styles = dark_styles(".drawcheck svg")
    return render(template, result=result, gallery=gallery, dark=styles, notebook=notebook)


def page(result: Result, gallery: Gallery) -> str:
    return _filled("page.html", result, gallery, notebook=False) + "\n"


def render_html(result: Result) -> str:
    """The text of `report.html`, which needs no other file, no network and no JavaScript."""
    return page(result, Gallery())


def render_notebook(result: Result) -> str:
    """A fragment with no ids, whose styles reach nothing outside it.

    Of many subjects, only the surprises are shown in full: a notebook stores its outputs.
    """
    return _filled("report.html", result, Gallery(), notebook=True)
