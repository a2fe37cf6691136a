"""`drawcheck report NEW --against OLD`."""

import json
from pathlib import Path

from ..reports.changes import changes
from ..reports.terminal import print_changes
from ..reports.write import write_changes
from ..validation.core.result import Result


def show_changes(old: Result, new: Result, out: Path | None, as_json: bool) -> None:
    if out is not None:
        write_changes(old, new, out)
    if as_json:
        print(json.dumps([change._asdict() for change in changes(old, new)]))
    else:
        print_changes(old, new)
