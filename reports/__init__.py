"""A result in; text, Markdown, HTML, JUnit and plots out. Nothing here computes a statistic."""

from .html import render_html
from .markdown import render_markdown
from .write import write_reports

__all__ = ["render_html", "render_markdown", "write_reports"]
