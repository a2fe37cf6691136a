"""`drawcheck report NEW --against OLD`."""

import json
from pathlib import Path

from ..reports.changes import changes
from ..reports.markdown import render_changes
from ..reports.terminal import print_changes
from ..validation.core.errors import DrawcheckError
from ..validation.core.result import Result


def show_changes(old: Result, new: Result, out: Path | None, as_json: bool) -> None:
    if out is not None:
        try:
            out.mkdir(parents=True, exist_ok=True)
            (out / "changes.md").write_text(render_changes(old, new), encoding="utf-8")
        except OSError as error:
            raise DrawcheckError(f"cannot write changes.md to {out}: {error.strerror}") from None
    if as_json:
        print(json.dumps([change._asdict() for change in changes(old, new)]))
    else:
        print_changes(old, new)
