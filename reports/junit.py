"""`junit.xml`: one test case for each subject, green when it did as expected."""

from xml.etree import ElementTree

from ..validation.core.result import Result, Verdict
from . import status
from .display import exactly, visible
from .text import render_text, subject_text

# CI servers show a skipped case as harmless, and an inconclusive subject is not a pass.
_ELEMENTS = {"fail": "failure", "error": "error", "inconclusive": "error", "pass": "system-out"}


def _case(
    suite: ElementTree.Element, group: str, name: str, outcome: Verdict, message: str, text: str
) -> None:
    case = ElementTree.SubElement(
        suite, "testcase", classname=f"drawcheck.{group}", name=visible(name)
    )
    about = {} if outcome == "pass" else {"type": outcome, "message": visible(message)}
    ElementTree.SubElement(case, _ELEMENTS[outcome], about).text = text


def render_junit(result: Result) -> str:
    root = ElementTree.Element("testsuites", name="drawcheck")
    suite = ElementTree.SubElement(root, "testsuite", name="drawcheck")
    properties = ElementTree.SubElement(suite, "properties")
    facts = {"verdict": result.verdict, "seed": str(result.seed), "alpha": exactly(result.alpha)}
    for name, value in {**facts, "replay": status.replay(result)}.items():
        if value:
            ElementTree.SubElement(properties, "property", name=name, value=visible(value))

    for subject in result.subjects:
        message = f"{status.status(subject).label}: {subject.summary}"
        _case(suite, subject.kind, subject.name, subject.outcome, message, subject_text(subject))
    # A run that was cut short must not look green because its finished subjects passed.
    if result.verdict != "pass" and not any(map(status.is_surprise, result.subjects)):
        _case(suite, "run", "the whole run", result.verdict, result.summary, render_text(result))

    for name, path in {"tests": ".", "failures": "failure", "errors": "error"}.items():
        count = str(len(suite.findall(f"testcase/{path}")))
        root.set(name, count)
        suite.set(name, count)
    suite.set("skipped", "0")
    suite.set("time", f"{result.provenance.seconds:.3f}")
    ElementTree.indent(root)
    body = ElementTree.tostring(root, encoding="unicode")
    return f'<?xml version="1.0" encoding="utf-8"?>\n{body}\n'
