"""A result as one self-contained page, and as a fragment for a notebook."""

from ..validation.core.result import Result
from .plots import Gallery, dark_styles
from .templating import render

_DARK = dark_styles(".drawcheck svg")


def page(result: Result, gallery: Gallery) -> str:
    return render("page.html", result=result, gallery=gallery, dark=_DARK, notebook=False) + "\n"


def render_html(result: Result) -> str:
    """The text of `report.html`, which needs no other file, no network and no JavaScript."""
    return page(result, Gallery())


def render_notebook(result: Result) -> str:
    """A fragment with no ids, whose styles reach nothing outside it.

    Of many subjects, only the surprises are shown in full: a notebook stores its outputs.
    """
    return render("report.html", result=result, gallery=Gallery(), dark=_DARK, notebook=True)
