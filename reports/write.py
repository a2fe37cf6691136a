"""The report files, each of which appears whole or not at all."""

import os
import secrets
from collections.abc import Container, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..validation.core.errors import DrawcheckError
from ..validation.core.result import Result
from .display import visible
from .html import page
from .junit import render_junit
from .markdown import document, render_changes
from .plots import IMAGE_FOLDER, IMAGE_PATTERN, Gallery, image_name

_FILES = ("report.json", "junit.xml", "report.md", "report.html")


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise DrawcheckError(visible(f"cannot write the reports to {path}: {reason}")) from None


@contextmanager
def _draft(folder: Path, content: bytes) -> Iterator[Path]:
    """A new hidden file. Unlike those of `tempfile`, it has the permissions of the user's umask."""
    path = folder / f".drawcheck-{secrets.token_hex(8)}.tmp"
    try:
        with path.open("xb") as file:
            file.write(content)
        yield path
    finally:
        with suppress(OSError):
            path.unlink()


def _write(path: Path, text: str) -> None:
    with _explained(path), _draft(path.parent, text.encode()) as draft:
        draft.replace(path)


def _writable_folder(folder: Path) -> None:
    with _explained(folder):
        if folder.exists() and not folder.is_dir():
            raise ValueError("it is a file, not a folder")
        folder.mkdir(parents=True, exist_ok=True)
        with _draft(folder, b"probe"):
            pass


def prepare(out: Path) -> None:
    """Create the folder and prove that the reports can be written there, before a long run."""
    _writable_folder(out)
    for name in _FILES:
        with _explained(out / name):
            if (out / name).is_dir():
                raise ValueError("it is a folder, not a file")
    if (out / IMAGE_FOLDER).exists():
        _writable_folder(out / IMAGE_FOLDER)


def _remove_stale_images(folder: Path, current: Container[str]) -> None:
    """An image is ours, and untouched, only if it is named by the digest of its content."""
    for path in folder.glob(IMAGE_PATTERN):
        if path.name not in current and not path.is_symlink():
            with suppress(OSError):
                if image_name(path.read_bytes()) == path.name:
                    path.unlink()


def discard(folder: Path) -> None:
    """Remove an earlier run's reports, so that they are not taken for those of the next."""
    with suppress(OSError, ValueError):
        with (folder / "report.json").open("rb") as file:
            # It is the first key that drawcheck writes.
            ours = b'"schema_version"' in file.read(100)
        for name in reversed(_FILES) if ours else ():
            with suppress(OSError):
                (folder / name).unlink()
        _remove_stale_images(folder / IMAGE_FOLDER, ())


def write_reports(result: Result, out: str | os.PathLike[str]) -> None:
    """Write `report.json`, `junit.xml`, `report.md` with its images, and `report.html`."""
    folder, gallery = Path(out), Gallery()
    _writable_folder(folder)
    # The others can be made again from this one, so it goes first.
    _write(folder / "report.json", result.to_json())
    _write(folder / "junit.xml", render_junit(result))
    _write(folder / "report.html", page(result, gallery))

    markdown = document(result, gallery)
    images = folder / IMAGE_FOLDER
    if gallery.files:
        _writable_folder(images)
    # In this order, whichever report.md is in the folder has all its images.
    for name, content in gallery.files.items():
        _write(images / name, content)
    _write(folder / "report.md", markdown)
    _remove_stale_images(images, gallery.files)


def write_changes(old: Result, new: Result, folder: Path) -> None:
    _writable_folder(folder)
    _write(folder / "changes.md", render_changes(old, new))
