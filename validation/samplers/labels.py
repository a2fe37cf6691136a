"""Draws that are labels, such as strings or tuples, read as whole numbers."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.errors import DrawcheckError
from ..laws.labels import Codes, spelled
from .arrays import as_draws, untensored
from .callables import Sampler

_PILOT = 2**16


def _listed(values: Any, who: str) -> list[Any]:
    """The labels one by one, with a row as a tuple."""
    values = untensored(values)
    if hasattr(values, "__array__"):
        array = np.asarray(values)
        values = (array[:, 0] if array.shape[1:] == (1,) else array).tolist()
    if isinstance(values, str | bytes) or not hasattr(values, "__len__"):
        raise DrawcheckError(f"{who} {spelled(values)}, not a list of labels")
    labels = list(values)
    if labels and isinstance(labels[0], list | np.ndarray):
        return [_hashable(label) for label in labels]
    return labels


def _hashable(value: Any) -> Any:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    return tuple(map(_hashable, value)) if isinstance(value, list) else value


@dataclass(frozen=True)
class Coder:
    """Stands in for `as_draws`."""

    codes: Codes

    def __call__(self, values: Any, who: str) -> NDArray[Any]:
        try:
            return self.codes(_listed(values, who))
        except TypeError as error:
            raise DrawcheckError(f"{who} something that is no label: {error}") from None

    def spell(self, code: int) -> str:
        return self.codes.spell(code)

    @staticmethod
    def of_pilot(sampler: Sampler, rng: Any) -> "Coder | None":
        """A coder for the labels in some first draws, or None if the draws are numbers."""
        found: list[Coder] = []

        def look(values: Any, who: str) -> NDArray[Any]:
            with suppress(DrawcheckError):
                return as_draws(values, who)
            found.append(Coder(Codes(dict.fromkeys(_listed(values, who)))))
            return found[0](values, who)

        probe = replace(sampler, read=look, shape=None)
        probe.draw(rng, 2, None)
        if found:
            found.clear()
            probe.draw(rng, _PILOT, None)
        return found[0] if found else None
