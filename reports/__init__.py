"""A result in; text, Markdown, HTML, JUnit and plots out. Nothing here computes a statistic."""

from .write import write_reports

__all__ = ["write_reports"]
