"""The docs' commands and snippets run, and their links lead somewhere.

A comment on the line above a block changes what is done with it: `<!-- file: NAME -->` saves it
under that name, and `<!-- not run: REASON -->` leaves it out.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?ms)^(?:<!-- (?P<mark>[^\n]*) -->\n)?```(?P<kind>\w*)\n(?P<body>.*?)^```$")
EXIT_CODES = {"PASS": 0, "FAIL": 1, "drawcheck:": 2, "ERROR": 2, "INCONCLUSIVE": 3}


def run(command, folder, expected=0):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        command,
        cwd=folder,
        env=os.environ | {"PATH": path},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert expected in (None, done.returncode), f"{command[-1]}\n{done.stdout}\n{done.stderr}"
    return done


def run_page(text, folder):
    for block in BLOCK.finditer(text):
        mark, body = block["mark"] or "", block["body"]
        if mark.startswith("file: "):
            (folder / mark.removeprefix("file: ")).write_text(body, encoding="utf-8")
        elif mark.startswith("not run"):
            continue
        elif block["kind"] == "sh":
            run(["bash", "-e", "-o", "pipefail", "-c", body], folder)
        elif block["kind"] == "python":
            run([sys.executable, "-c", body], folder)
        elif block["kind"] == "console":
            for step in re.split(r"(?m)^\$ ", body.replace("\\\n", ""))[1:]:
                command, _, shown = step.partition("\n")
                # The output that is shown settles the exit code.
                verdicts = re.findall(rf"(?m)^({'|'.join(EXIT_CODES)})(?:\s|:)", shown)
                done = run(
                    ["bash", "-c", command], folder, EXIT_CODES[verdicts[-1]] if verdicts else None
                )
                assert verdicts or done.returncode in (0, 1), done.stderr


def test_a_page_with_a_broken_example_is_noticed(tmp_path):
    run_page("<!-- not run: it would fail -->\n```sh\nfalse\n```\n", tmp_path)
    for block in ("sh\nfalse\ntrue", "python\n1 / 0", "console\n$ true\nFAIL as shown"):
        with pytest.raises(AssertionError):
            run_page(f"```{block}\n```\n", tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    text = page.read_text(encoding="utf-8")
    for framework in re.findall(r"\b(?:import|from) (jax|torch)\b", text):
        pytest.importorskip(framework)
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    run_page(text, tmp_path)


def anchors(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    headings = re.findall(r"(?m)^#+ (.*)", text)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", text):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert not broken
