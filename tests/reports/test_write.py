import os
import re
import stat
from pathlib import Path

import pytest
import sample_results as samples

from drawcheck.reports import plots, render_html, render_markdown, write, write_reports
from drawcheck.validation.core.errors import DrawcheckError
from drawcheck.validation.core.result import Result

REPORTS = {"report.json", "report.md", "report.html", "junit.xml"}


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def linked(folder):
    return set(re.findall(r"(?m)^!\[.*\]\((.*)\)$", (folder / "report.md").read_text("utf-8")))


@pytest.mark.parametrize("make", [samples.mixed, samples.compared, samples.hostile])
def test_a_stored_result_renders_to_the_same_bytes(tmp_path, make):
    write_reports(make(), tmp_path / "first")
    first = contents(tmp_path / "first")
    write_reports(Result.from_json(first["report.json"]), str(tmp_path / "again"))
    assert contents(tmp_path / "again") == first
    assert first.keys() - REPORTS == linked(tmp_path / "first") != set()
    assert first["report.html"].decode() == render_html(make())
    assert first["report.md"].decode() == render_markdown(make())


def test_old_images_go_and_other_peoples_files_stay(tmp_path):
    write_reports(samples.result(samples.passing(seed=1)), tmp_path)
    edited, copied = sorted(linked(tmp_path))[:2]
    theirs = {edited, "notes.txt", "report-figures/0123456789abcdef.svg", "report-figures/my.svg"}
    for name in theirs:
        (tmp_path / name).write_bytes((tmp_path / copied).read_bytes())
    write_reports(samples.result(samples.passing(seed=2)), tmp_path)
    assert contents(tmp_path).keys() == REPORTS | linked(tmp_path) | theirs


@pytest.mark.skipif(os.name == "nt", reason="Windows has no umask")
def test_files_have_the_permissions_of_the_umask(tmp_path):
    before = os.umask(0o027)
    try:
        write_reports(samples.mixed(), tmp_path)
    finally:
        os.umask(before)
    assert {stat.S_IMODE((tmp_path / n).stat().st_mode) for n in contents(tmp_path)} == {0o640}


def test_a_full_disk_leaves_the_old_page_whole_and_the_new_result_saved(tmp_path, monkeypatch):
    write_reports(samples.compared(), tmp_path)
    before = contents(tmp_path)
    real = Path.replace

    def replace(draft, target):
        if target.name == "report.html":
            raise OSError(28, "No space left on device")
        return real(draft, target)

    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(DrawcheckError, match=r"report\.html: No space left"):
        write_reports(samples.mixed(), tmp_path)
    after = contents(tmp_path)
    assert after.keys() == before.keys()
    assert after["report.html"] == before["report.html"]
    assert Result.from_json(after["report.json"]) == samples.mixed()


def test_prepare_makes_the_folder_and_leaves_nothing_in_it(tmp_path):
    write.prepare(tmp_path / "a" / "b")
    assert list((tmp_path / "a" / "b").iterdir()) == []


@pytest.mark.parametrize("out", ["file", "file/below", "taken", "blocked", "nul\0", "x" * 999])
def test_prepare_refuses_a_place_that_cannot_take_the_reports(tmp_path, out):
    (tmp_path / "taken" / "report.html").mkdir(parents=True)
    (tmp_path / "blocked").mkdir()
    (tmp_path / "blocked" / "report-figures").touch()
    (tmp_path / "file").touch()
    with pytest.raises(DrawcheckError, match="cannot write the reports to"):
        write.prepare(tmp_path / out)


def test_prepare_tries_a_write(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    # Root may write anywhere, so a mode would prove nothing.
    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", refuse)
        with pytest.raises(DrawcheckError, match="Permission denied"):
            write.prepare(tmp_path)


def test_a_catalogue_is_small_and_each_figure_is_drawn_once(tmp_path, monkeypatch):
    drawn, real = [], plots._draw
    monkeypatch.setattr(plots, "_draw", lambda figure: drawn.append(figure) or real(figure))
    write_reports(samples.catalogue(), tmp_path)
    assert len(drawn) == len(set(map(id, drawn))) > 220
    sizes = {name: len(content) for name, content in contents(tmp_path).items()}
    assert sum(sizes.values()) < 5_000_000
    assert sizes["report.md"] < 500_000
