"""A result on standard output, laid out by Rich."""

import os
from collections.abc import Sequence

from rich.console import Console, RenderableType
from rich.table import Table as Grid
from rich.text import Text

from ..validation.core.result import Comparison, Result, Subject
from . import changes, measures, status, tables
from .display import sentence, visible

_STYLES = {"bad": "bold red", "warn": "bold yellow", "good": "green", "control": "cyan"}
# For terminals that lack these characters. Any other that they lack is shown as its escape.
_SPELLED = {
    **{"λ": "lambda", "ν": "nu", "σ": "sigma", "μ": "mu", "α": "alpha", "π": "pi", "Σ": "sum "},
    **{"²": "^2", "√": "sqrt ", "±": "+/-", "·": "*", "×": "x", "≤": "<=", "≥": ">=", "≈": "~"},
    **{"−": "-", "–": "-", "—": "-", "…": "...", "’": "'", "∞": "inf"},
}
# A log has no edge to wrap at, and lines that stay whole can be searched.
_PIPED_WIDTH = 120
# A column of text wraps down to this width. Narrower, it would hold a word or two a line.
_NARROWEST_WORDS = 28
# One defect often trips a dozen checks, and only the first few are described.
_FAILURES_SHOWN = 4
# More subjects than this are counted by group, unless all are asked for.
_SUBJECTS_LISTED = 20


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

    def _cell(self, cell: tables.Cell) -> Text:
        return self.text(cell) if isinstance(cell, str) else self.badge(cell.label, cell.tone)

    def say(self, *parts: str | Text) -> None:
        """A paragraph: wrapped at words on a terminal, and left whole in a pipe."""
        whole = Text(" ").join(self.text(p) if isinstance(p, str) else p for p in parts if p)
        self.print(whole, soft_wrap=not self.is_terminal)

    def labelled(self, label: str, words: str) -> None:
        self.say(self.text(f"{label}:", "bold"), words)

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
        headers = [self.text(column.header) for column in table]
        cells = [[self._cell(cell) for cell in column.cells] for column in table]
        widths = [max(c.cell_len for c in [headers[i], *cells[i]]) for i in range(len(table))]
        # Words may wrap, but a number broken over two lines misleads.
        least = [
            min(width, _NARROWEST_WORDS) if column.kind in ("text", "detail") else width
            for column, width in zip(table, widths, strict=True)
        ]
        for part, chosen in enumerate(_parts(least, self.width)):
            grid = Grid(box=None, pad_edge=False, header_style="bold")
            fits = _width(least, chosen) <= self.width
            for i in chosen:
                headers[i].stylize("underline")
                grid.add_column(
                    headers[i],
                    justify="right" if table[i].kind == "number" else "left",
                    no_wrap=fits and least[i] == widths[i],
                    overflow="fold",
                )
            for row in zip(*(cells[i] for i in chosen), strict=True):
                grid.add_row(*row)
            if part:
                self.print()
            self.block(grid)


def _width(widths: list[int], chosen: list[int]) -> int:
    """The width of a table of the chosen columns. Rich puts two blanks between neighbours."""
    return sum(widths[i] + 2 for i in chosen) - 2


def _parts(widths: list[int], room: int) -> list[list[int]]:
    """Cut a wide table into several that fit, each of which repeats the first column."""
    parts = [[0]]
    for i in range(1, len(widths)):
        if len(parts[-1]) > 1 and _width(widths, [*parts[-1], i]) > room:
            parts.append([0])
        parts[-1].append(i)
    return parts


def _subject(screen: _Screen, subject: Subject, *, verbose: bool) -> None:
    standing = status.status(subject)
    scope = status.scope_sentence(subject).removesuffix(".")
    screen.say(
        screen.badge(standing.label.upper(), standing.tone),
        screen.text(subject.name, "bold"),
        scope and f"({scope})",
    )
    screen.say(sentence(subject.summary))
    for label, words in status.first_failure(subject):
        screen.labelled(label, words)
    for number, fault in enumerate(faults := status.faults(subject), 1):
        if status.adds_to(fault.detail, subject.summary):
            screen.labelled(f"Fault {number}, {fault.name}", sentence(fault.detail))
        screen.command(f"Replay fault {number}", fault.replay)
    if subject.checks and (verbose or len(status.failures(subject)) > max(1, len(faults))):
        _checks(screen, subject, verbose=verbose)
        screen.print()
    if subject.lcg:
        for label, words in tables.lcg_facts(subject.lcg):
            screen.labelled(label, words)
        if subject.lcg.spectral:
            screen.print()
            screen.table(tables.spectral(subject.lcg))
            screen.print()
    for label, words in (*measures.costs(subject), *status.remarks(subject)):
        screen.labelled(label, words)


def _checks(screen: _Screen, subject: Subject, *, verbose: bool) -> None:
    """The failures that follow the leading one. With `verbose`, every check and every number."""
    failed = status.failures(subject)
    table = tables.checks(subject, subject.checks if verbose else failed[1:_FAILURES_SHOWN])
    headers = ("Check", "Verdict", "Finding", *(() if verbose else ("p-value",)))
    screen.print()
    screen.table([column for column in table if column.header in headers])
    if verbose:
        screen.print()
        screen.table([column for column in table if column.kind != "detail"])
    elif others := failed[_FAILURES_SHOWN:]:
        screen.labelled("Also failed", status.briefly(others))


def _listing(screen: _Screen, subjects: Sequence[Subject]) -> None:
    standings = [status.status(subject) for subject in subjects]
    width = max(len(standing.label) for standing in standings)
    for subject, standing in zip(subjects, standings, strict=True):
        badge = screen.badge(standing.label.ljust(width + 1), standing.tone)
        line = Text(" ").join((badge, screen.text(subject.name)))
        if failed := status.failures(subject):
            line += screen.text(f"  ({failed[0].name})", "dim")
        screen.print(line, soft_wrap=True)


def _overview(screen: _Screen, result: Result, *, verbose: bool) -> None:
    for title, table in measures.overview(result.subjects):
        screen.say(screen.text(title, "bold"))
        screen.table(table)
        screen.print()
    groups = status.groups(result.subjects)
    for name, subjects in groups.items():
        listed = verbose or len(result.subjects) <= _SUBJECTS_LISTED
        if len(groups) > 1 or not listed:
            screen.labelled(name, status.in_words(status.tally(subjects)))
        if listed:
            _listing(screen, subjects)
    screen.print()


def _comparison(screen: _Screen, comparison: Comparison, result: Result) -> None:
    screen.say(screen.text(comparison.title, "bold"))
    if comparison.variants:
        screen.table(tables.variants(comparison))
    if status.only_subject(result) or status.adds_to(comparison.summary, result.summary):
        screen.say(sentence(comparison.summary))
    screen.print()


def print_result(result: Result, *, verbose: bool = False) -> None:
    """Print the result. `verbose` gives every check of every subject its finding."""
    screen = _Screen()
    only = status.only_subject(result)
    if only:
        _subject(screen, only, verbose=verbose)
    else:
        compared = {v.subject for comparison in result.comparisons for v in comparison.variants}
        if any(subject.name not in compared for subject in result.subjects):
            _overview(screen, result, verbose=verbose)
        # Surprises go last, where they are still on the screen when the run ends.
        for subject in sorted(result.subjects, key=status.is_surprise):
            if verbose or status.is_surprise(subject):
                _subject(screen, subject, verbose=verbose)
                screen.command("Replay", subject.replay)
                screen.print()
    for comparison in result.comparisons:
        _comparison(screen, comparison, result)
    for note in status.run_notes(result):
        screen.labelled("Note", note)
    # The verdict comes again at the end, since a long table scrolls the first one away.
    badge = screen.badge(result.verdict.upper(), status.STATUSES[result.verdict].tone)
    summary = "" if only and result.verdict == only.verdict else sentence(result.summary)
    if summary:
        screen.say(badge, summary)
    screen.say("" if summary else badge, f"{status.settings(result)}.")
    screen.command("Replay" if only else "Replay the run", status.replay(result))


def print_changes(old: Result, new: Result) -> None:
    screen, found = _Screen(), changes.changes(old, new)
    for line in changes.summary(old, new, found):
        screen.say(line)
    if found:
        screen.print()
        screen.table(changes.table(found))
