"""Parameter grids: `{name}` in a subject's text stands for each value in turn."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

from .errors import DrawcheckError, nearest

# A grid with more points than this is far more likely a mistake than a run that anyone waits for.
MOST_SUBJECTS = 10_000
PLACEHOLDER = re.compile(r"\{([^\W\d]\w*)\}")


def points(grid: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Every combination of the grid's values."""
    for key, values in grid.items():
        if not isinstance(values, list) or not values:
            raise DrawcheckError(f"the grid needs a list of one or more values for {key!r}")
    if (size := math.prod(map(len, grid.values()))) > MOST_SUBJECTS:
        raise DrawcheckError(f"the grid has {size:,} points; the limit is {MOST_SUBJECTS:,}")
    return (dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values()))


def placeholders(value: object) -> set[str]:
    if isinstance(value, Mapping):
        return {name for item in value.values() for name in placeholders(item)}
    return set(PLACEHOLDER.findall(value)) if isinstance(value, str) else set()


def filled(value: object, point: Mapping[str, object]) -> Any:
    """The value with its placeholders replaced. Text in a grid is inserted as it is."""
    if isinstance(value, Mapping):
        return {key: filled(item, point) for key, item in value.items()}
    if not isinstance(value, str) or not point:
        return value
    for name in placeholders(value) - point.keys():
        raise DrawcheckError(f"{{{name}}} is not in the grid.{nearest(name, point)}")
    return PLACEHOLDER.sub(lambda match: str(point[match[1]]), value)


def label(name: str, point: Mapping[str, object]) -> str:
    """The name at one point, followed by any of the point's values that it does not show."""
    rest = {key: value for key, value in point.items() if key not in placeholders(name)}
    name = PLACEHOLDER.sub(lambda match: str(point.get(match[1], match[0])), name)
    return f"{name} [{', '.join(f'{k}={v}' for k, v in rest.items())}]" if rest else name
