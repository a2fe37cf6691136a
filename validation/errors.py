"""The error for everything that stops a check from running."""

import difflib
from collections.abc import Iterable


class DrawcheckError(ValueError):
    """The check could not run: bad usage, unreadable input, or a sampler that raised."""


def nearest(word: str, names: Iterable[str]) -> str:
    """A sentence that offers the names closest to a mistyped one, or nothing."""
    by_folded = {name.lower(): name for name in names}
    folded = word.lower()
    close = difflib.get_close_matches(folded, by_folded, n=3, cutoff=0.6)
    close += [name for name in by_folded if len(name) > 2 and folded.startswith(name)]
    offers = [by_folded[name] for name in dict.fromkeys(close)][:4]
    return f" Did you mean {', '.join(offers)}?" if offers else ""
