"""A result as GitHub's Markdown, which reads well without its images."""

import html
import re
from collections.abc import Iterable, Iterator, Sequence

from ..validation.core.result import Figure, Result, Subject
from ..validation.core.words import plural
from . import changes, measures, status, tables
from .display import sentence, visible
from .plots import Gallery

# GitHub drops a job summary of more than 1 MiB.
_SIZE_LIMIT = 1_000_000
# The bytes kept for the sentence that says what was left out.
_LEAST_ROOM = 1_000
_FOLD_END = "\n\n</details>"
_ACTIVE = re.compile(
    r"""[\\`*\[\]|~#$]
    | (?<![^\W_])_ | _(?![^\W_])      # inside a word, an underscore does nothing
    | :(?=//|[\w+-]+:) | (?<=www)\.   # links and emoji
    """,
    re.VERBOSE | re.IGNORECASE,
)
_LIST_MARKER = re.compile(r"^(\d+(?=[.)](?:\s|$))|(?=[-+](?:[\s-]|$)))")
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})


def _escaped(text: str) -> str:
    text = _ACTIVE.sub(r"\\\g<0>", visible(text).strip()).translate(_ENTITIES)
    # Before a blank it opens no tag, and "p < 1e-300" should read well as it stands.
    return text.replace("&lt; ", "< ")


def _paragraph(text: str) -> str:
    return _LIST_MARKER.sub(r"\1\\", _escaped(sentence(text)))


def _command(command: str | None) -> Iterator[str]:
    if command:
        fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", command))])
        yield f"Replay:\n\n{fence}\n{visible(command)}\n{fence}"


def _facts(pairs: Iterable[tuple[str, str]]) -> str:
    return "\n".join(f"- **{label}:** {_escaped(words)}" for label, words in pairs)


def _cell(cell: tables.Cell) -> str:
    if isinstance(cell, str):
        return _escaped(cell)
    return f"**{cell.label}**" if cell.tone in ("bad", "warn") else cell.label


def _table(table: tables.Table) -> str:
    from tabulate import tabulate

    if not table:
        return ""
    text = tabulate(
        zip(*(map(_cell, column.cells) for column in table), strict=True),
        [_escaped(column.header) for column in table],
        tablefmt="pipe",
        colalign=["right" if column.kind == "number" else "left" for column in table],
        disable_numparse=True,
    )
    # Padding the sentences of the last column would take up much of the size limit.
    return re.sub(r"(?m)(?<! ) {2,}\|$", " |", text)


def _folded(title: str, content: str) -> str:
    start = f"<details><summary>{html.escape(visible(title))}</summary>\n\n"
    return content and start + content.rstrip() + _FOLD_END


def _figures(
    figures: Sequence[Figure], gallery: Gallery, marked: Figure | None = None
) -> Iterator[str]:
    for figure in figures:
        title = _escaped(sentence(figure.title + ", which shows the fault" * (figure is marked)))
        yield f"**{title}** {_escaped(figure.caption)}" if title else _paragraph(figure.caption)
        yield f"![{_escaped(figure.title)}]({gallery.link(figure)})"
        if figure.tabulate:
            yield _table(tables.figure_values(figure))


def _subject(subject: Subject, gallery: Gallery) -> Iterator[str]:
    yield f"## {_escaped(subject.name)}: {status.status(subject).label}"
    yield _paragraph(subject.summary)
    scope = status.scope_sentence(subject)
    checked = [("Checked", scope)] if scope else []
    yield _facts(checked + measures.facts(subject))
    yield from _command(subject.replay)
    for number, fault in enumerate(status.faults(subject), 1):
        yield _facts([(f"Fault {number}", f"{fault.name}: {sentence(fault.detail)}")])
        yield from _command(fault.replay)
    marked = status.fault_figure(subject)
    yield from _figures([marked] if marked else [], gallery, marked)
    if subject.checks:
        yield f"{status.check_tally(subject)}."
        yield _table(tables.checks(subject, subject.checks))
    if subject.lcg:
        yield _facts(tables.lcg_facts(subject.lcg))
        yield _table(tables.spectral(subject.lcg))
    yield from _figures([f for f in subject.figures if f is not marked], gallery)


def _opening(result: Result, gallery: Gallery) -> Iterator[str]:
    only = status.only_subject(result)
    yield f"# drawcheck report: {result.verdict.upper()}"
    if not only or status.adds_to(result.summary, only.summary):
        yield _paragraph(result.summary)
    yield f"{status.settings(result)}."
    yield _facts(("Note", note) for note in status.run_notes(result))
    if not only and (surprises := status.surprises(result)):
        yield "## Needs attention"
        yield _table(tables.subjects(surprises))
    for comparison in result.comparisons:
        yield f"## {_escaped(comparison.title)}"
        yield _paragraph(comparison.summary)
        yield _table(tables.variants(comparison))
    if result.comparisons:
        yield from _figures(result.figures, gallery)
    elif not only:
        for title, table in measures.overview(result.subjects):
            yield f"## {title}"
            yield _table(table)
    if not only and (others := status.as_expected(result)):
        yield "## As expected"
        for name, subjects in status.groups(others).items():
            title = f"{name}: {status.in_words(status.tally(subjects))}"
            yield _folded(title, _table(tables.subjects(subjects)))
    if not result.comparisons:
        yield _folded("Across subjects", _joined(_figures(result.figures, gallery)))


def _closing(result: Result) -> Iterator[str]:
    yield "## Provenance"
    yield _facts(tables.provenance(result))
    yield from _command(status.replay(result))
    yield "## How to read this report"
    yield _facts(status.guide(result))


def _joined(blocks: Iterable[str]) -> str:
    return "".join(f"{block}\n\n" for block in blocks if block)


def _shortened(block: str, room: int) -> str:
    """The first rows of a table or list, or words of a paragraph, in about `room` bytes."""
    if len(block.encode()) <= room:
        return block
    start = block.encode()[:room].decode(errors="ignore")
    if block.startswith("Replay:\n"):
        return "The replay line is in report.html."
    if block.endswith(_FOLD_END):
        title, _, content = block.removesuffix(_FOLD_END).partition("\n\n")
        spare = room - len(title.encode())
        return f"{title}\n\n{_shortened(content, spare)}{_FOLD_END}" if spare > 0 else ""
    if "\n" not in start:
        return f"{start.rpartition(' ')[0]} … The rest is in report.html."
    left = plural(block.count("\n") - start.count("\n") + 1, "more row")
    return start.rpartition("\n")[0] + f"\n\nSee report.html for {left}."


def _within(blocks: Iterable[str], room: int) -> str:
    """No block takes more than half of the room that is left, so that later ones have some."""
    kept = []
    for block in filter(None, blocks):
        if room < _LEAST_ROOM:
            kept.append("See report.html for the rest.")
            break
        kept.append(_shortened(block, room // 2))
        room -= len(kept[-1].encode()) + len("\n\n")
    return _joined(kept)


def _in_full(subjects: Sequence[Subject], gallery: Gallery, room: int) -> str:
    sections = []
    for done, subject in enumerate(subjects):
        sections.append(_joined(_subject(subject, gallery)))
        room -= len(sections[-1].encode())
        if room < 0:
            left = plural(len(subjects) - done, "more subject")
            sections[-1] = f"## {left}\n\nSee report.html. This file is kept under 1 MB.\n\n"
            break
    return "".join(sections)


def document(result: Result, gallery: Gallery) -> str:
    """Subjects are given in full, surprises first, for as long as the size limit allows."""
    # The overview matters most. These fractions still leave 15% for the subjects in full.
    opening = _within(_opening(result, gallery), _SIZE_LIMIT * 3 // 4)
    closing = _within(_closing(result), _SIZE_LIMIT // 10)
    room = _SIZE_LIMIT - _LEAST_ROOM - len((opening + closing).encode())
    only = status.only_subject(result)
    shown = _in_full([only] if only else status.surprises(result), gallery, room)
    others = _in_full(
        [] if only else status.as_expected(result), gallery, room - len(shown.encode())
    )
    folded = _joined([_folded("Each subject that did as expected, in full", others)])
    return (opening + shown + folded + closing).removesuffix("\n")


def render_changes(old: Result, new: Result) -> str:
    found = changes.changes(old, new)
    summary = _escaped(" ".join(changes.summary(old, new, found)))
    return _within(
        ["# drawcheck: what changed", summary, _table(changes.table(found))], _SIZE_LIMIT
    )


def render_markdown(result: Result) -> str:
    """The text of `report.md`. `write_reports` puts the images that it links to beside it."""
    return document(result, Gallery())
