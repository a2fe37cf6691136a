"""The errors that stop a check from running."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from .words import abridged


class DrawcheckError(ValueError):
    """The check could not run: bad usage, unreadable input, or a sampler that raised."""

    def __init__(self, message: object = "") -> None:
        super().__init__(abridged(str(message)))


class Halted(DrawcheckError):
    """A supervised process did not finish its work."""

    # The call that it was in, as in "the sampler f" or "the law g". None if it was in our own code.
    who: str | None = None


class Crashed(Halted):
    """The process ended: by a signal, or because something in it called exit."""


class Stalled(Halted):
    """One call of users' code outlasted the timeout."""


class Overran(Halted):
    """No call stalled, but the work as a whole outlasted the limit that it had set."""


def nearest(word: str, names: Iterable[str]) -> str:
    """A sentence that offers the names closest to a mistyped one, or nothing."""
    by_folded = {name.lower(): name for name in names}
    folded = word.lower()
    close = difflib.get_close_matches(folded, by_folded, n=3, cutoff=0.6)
    close += [name for name in by_folded if len(name) > 2 and folded.startswith(name)]
    offers = [by_folded[name] for name in dict.fromkeys(close)][:4]
    return f" Did you mean {', '.join(offers)}?" if offers else ""


@contextmanager
def plain_interrupts() -> Iterator[None]:
    """Let Ctrl-C be a KeyboardInterrupt even in compiled code, where Numba wraps it in others."""
    try:
        yield
    except SystemError as error:
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__ or cause.__context__
        if isinstance(cause, KeyboardInterrupt):
            raise cause from None
        raise
