"""A result on standard output, laid out by Rich."""

import os

from rich.console import Console, RenderableType
from rich.table import Table as Grid
from rich.text import Text

from ..validation.result import Comparison, Result, Subject
from . import status, tables
from .display import evidence, sentence, visible

_STYLES = {"bad": "bold red", "warn": "bold yellow", "good": "green", "control": "cyan"}
# For terminals that lack these characters. Any other that they lack is shown as its escape.
_SPELLED = {
    **{"λ": "lambda", "ν": "nu", "σ": "sigma", "μ": "mu", "α": "alpha", "π": "pi", "Σ": "sum "},
    **{"²": "^2", "√": "sqrt ", "±": "+/-", "·": "*", "×": "x", "≤": "<=", "≥": ">=", "≈": "~"},
    **{"−": "-", "–": "-", "—": "-", "…": "...", "’": "'", "∞": "inf"},
}
# A log has no edge to wrap at, and lines that stay whole can be searched.
_PIPED_WIDTH = 120


class _Screen(Console):
    """A console that takes every string as text, never as markup."""

    def __init__(self) -> None:
        super().__init__(markup=False, emoji=False, highlight=False)
        if not self.is_terminal and "COLUMNS" not in os.environ:
            self.width = _PIPED_WIDTH
        self._spelled = {
            ord(sign): word for sign, word in _SPELLED.items() if self._encodable(sign) != sign
        }

    def on_broken_pipe(self) -> None:
        """Fall silent under `| head`. Rich would exit with 1, which means a failed check."""
        self.quiet = True
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), self.file.fileno())

    def _encodable(self, text: str) -> str:
        return visible(text).encode(self.encoding, "backslashreplace").decode(self.encoding)

    def text(self, words: str, style: str = "") -> Text:
        return Text(self._encodable(words.translate(self._spelled)), style, overflow="fold")

    def badge(self, label: str, tone: str) -> Text:
        return self.text(label, _STYLES.get(tone, "dim"))

    def line(self, *parts: str | Text) -> None:
        """A paragraph: wrapped at words on a terminal, and left whole in a pipe."""
        whole = Text(" ").join(self.text(p) if isinstance(p, str) else p for p in parts if p)
        self.print(whole, soft_wrap=not self.is_terminal)

    def labelled(self, label: str, words: str) -> None:
        self.line(self.text(f"{label}:", "bold"), words)

    def command(self, label: str, command: str | None) -> None:
        if command:
            whole = Text.assemble((f"{label}: ", "bold"), self._encodable(command))
            self.print(whole, soft_wrap=True)

    def block(self, content: RenderableType) -> None:
        """Print without the blanks that pad a table's last column."""
        for segments in self.render_lines(content, pad=False):
            line = Text.assemble(*((part.text, part.style or "") for part in segments))
            line.rstrip()
            self.print(line, soft_wrap=True)

    def table(self, table: tables.Table) -> None:
        detailed = any(row.detail for row in table.rows)
        columns = [*table.columns, *([tables.Column("Finding", "text")] if detailed else [])]
        rows = [
            [
                self.badge(cell, row.tone) if column.kind == "status" else self.text(cell)
                for column, cell in zip(columns, (*row.cells, row.detail), strict=False)
            ]
            for row in table.rows
        ]
        headers = [self.text(column.header) for column in columns]
        widths = [max(map(len, cells)) for cells in zip(headers, *rows, strict=True)]
        # Only the widest column of words may wrap: a number broken over two lines misleads.
        wordy = [i for i, column in enumerate(columns) if column.kind == "text"]
        loose = wordy[-1] if detailed else max(wordy, key=widths.__getitem__, default=None)
        needed = sum(min(w, 20) if i == loose else w for i, w in enumerate(widths))
        if needed + 2 * (len(columns) - 1) > self.width:
            self._records(headers, rows)
            return
        grid = Grid(box=None, pad_edge=False)
        for i, (column, header) in enumerate(zip(columns, headers, strict=True)):
            header.stylize("underline")
            grid.add_column(
                header,
                header_style="bold",
                justify="right" if column.kind == "number" else "left",
                no_wrap=i != loose,
                overflow="fold",
            )
        for cells in rows:
            grid.add_row(*cells)
        self.block(grid)

    def _records(self, headers: list[Text], rows: list[list[Text]]) -> None:
        """A table too wide for the terminal, as a paragraph for each row."""
        for cells in rows:
            named = [
                Text(" ").join((header, cell))
                for header, cell in zip(headers, cells, strict=True)
                if cell
            ]
            named[0].stylize("bold")
            self.line(Text("; ").join(named))


def _subject(screen: _Screen, subject: Subject, *, all_checks: bool, verbose: bool) -> None:
    standing, scope = status.status(subject), status.scope(subject)
    screen.line(
        screen.badge(standing.label.upper(), standing.tone),
        screen.text(subject.name, "bold"),
        scope and f"({scope})",
    )
    screen.line(sentence(subject.summary))
    failed = status.failures(subject)
    if failed and (size := evidence(failed[0])):
        screen.line(f"{failed[0].name}: {size}")
    if subject.checks and (all_checks or failed):
        screen.print()
        _checks(screen, subject, all_checks=all_checks, verbose=verbose)
        screen.print()
    if subject.lcg:
        for label, words in tables.lcg_facts(subject.lcg):
            screen.labelled(label, words)
        if subject.lcg.spectral:
            screen.print()
            screen.table(tables.spectral(subject.lcg))
            screen.print()
    for label, words in status.remarks(subject):
        screen.labelled(label, words)


def _checks(screen: _Screen, subject: Subject, *, all_checks: bool, verbose: bool) -> None:
    """Failures with their findings. The others get numbers alone, unless `verbose`."""
    table = tables.checks(subject)
    rows = list(zip(subject.checks, table.rows, strict=True))
    told = [row for finding, row in rows if verbose or finding.verdict == "fail"]
    if told:
        screen.table(tables.Table(table.columns, told).keep("Check", "Verdict", "p-value"))
    if verbose or not all_checks:
        return
    passed = [row._replace(detail="") for finding, row in rows if finding.verdict == "pass"]
    if passed:
        if told:
            screen.print()
        brief = tables.Table(table.columns, passed).without_empty_columns()
        screen.table(brief.keep("Check", "Verdict", "Observed", "Expected", "p-value"))
    if skipped := [finding.name for finding, _ in rows if finding.verdict == "skipped"]:
        screen.labelled("Skipped", ", ".join(skipped))


def _overview(screen: _Screen, result: Result) -> None:
    standings = [status.status(subject) for subject in result.subjects]
    width = max((len(standing.label) for standing in standings), default=0)
    for subject, standing in zip(result.subjects, standings, strict=True):
        line = Text(" ").join(
            (
                screen.badge(standing.label.ljust(width + 1), standing.tone),
                screen.text(subject.name),
            )
        )
        if failed := status.failures(subject):
            line += screen.text(f"  ({failed[0].name})", "dim")
        screen.print(line, soft_wrap=True)
    screen.print()


def _comparison(screen: _Screen, comparison: Comparison) -> None:
    screen.line(screen.text(comparison.title, "bold"))
    if comparison.variants:
        screen.table(tables.variants(comparison))
    screen.line(sentence(comparison.summary))
    screen.print()


def print_result(result: Result, *, verbose: bool = False) -> None:
    """Print the result. `verbose` gives every check of every subject its finding."""
    screen = _Screen()
    only = status.only_subject(result)
    if only:
        _subject(screen, only, all_checks=True, verbose=verbose)
    else:
        compared = {v.subject for comparison in result.comparisons for v in comparison.variants}
        if any(subject.name not in compared for subject in result.subjects):
            _overview(screen, result)
        # Surprises go last, where they are still on the screen when the run ends.
        for subject in sorted(result.subjects, key=status.is_surprise):
            if verbose or status.is_surprise(subject):
                _subject(screen, subject, all_checks=verbose, verbose=verbose)
                screen.command("Replay", subject.replay)
                screen.print()
    for comparison in result.comparisons:
        _comparison(screen, comparison)
    if not only or result.verdict != only.verdict:
        badge = screen.badge(result.verdict.upper(), status.STATUSES[result.verdict].tone)
        screen.line(badge, sentence(result.summary))
    if not only:
        screen.line(f"{status.subject_tally(result)}.")
    for note in status.run_notes(result):
        screen.labelled("Note", note)
    screen.line(f"{status.settings(result)}.")
    screen.command("Replay" if only else "Replay the run", status.replay(result))
