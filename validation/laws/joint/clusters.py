"""The pilot draws in nested groups. Modes that lie far apart are groups of their own."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.cluster import hierarchy

from ...core.nulls import Floats

_LEAVES = 24
_MOST_DRAWS = 2048
# Heavy tails are drawn in to this many spreads, or each outlier would be a group.
_FURTHEST = 50


@dataclass(frozen=True)
class Clusters:
    """All of these work on draws that are flattened."""

    median: Floats
    # A typical distance for each value, even for one that the pilot holds still.
    spreads: Floats
    # The middle of each of the smallest groups, in scores.
    leaves: Floats
    # For each group, which leaves it holds, and its middle in the user's units.
    groups: NDArray[np.bool_]
    middles: Floats
    # The groups that the draws fall into most clearly.
    clearest: NDArray[np.intp]

    @staticmethod
    def of(pilot: Floats) -> "Clusters":
        pilot = pilot[:_MOST_DRAWS]
        median = np.median(pilot, axis=0)
        distances = np.abs(pilot - median)
        spreads = np.quantile(distances, 0.8, axis=0)
        spreads = np.where(spreads > 0, spreads, distances.max(axis=0))
        spreads = np.where(spreads > 0, spreads, spreads.max() or 1.0)
        scores = _scores(pilot, median, spreads)
        squares = (scores**2).sum(axis=1)
        apart = (squares + squares[:, None] - 2 * scores @ scores.T)[np.triu_indices(len(pilot), 1)]
        merges = hierarchy.linkage(np.sqrt(np.maximum(apart, 0)), "ward")
        heights = merges[::-1, 2][:_LEAVES]
        count = min(_LEAVES, 1 + int((heights > 1e-4).sum()))
        # Column k is the cut into k + 1 groups.
        cuts = np.column_stack(
            [hierarchy.fcluster(merges, k + 1, "maxclust") for k in range(count)]
        )
        members = np.unique([cut == label for cut in cuts.T for label in set(cut)], axis=0)
        smallest = [cuts[:, -1] == label for label in np.unique(cuts[:, -1])]
        gaps = heights[: count - 1] / np.maximum(np.append(heights, 0)[1:count], heights[0] / 20)
        clearest = cuts[:, 1 + np.argmax(gaps) if count > 1 else 0]
        return Clusters(
            median,
            spreads,
            np.array([scores[leaf].mean(axis=0) for leaf in smallest]),
            members[:, np.argmax(smallest, axis=1)],
            np.array([np.median(pilot[group], axis=0) for group in members]),
            np.flatnonzero([(g == (clearest == clearest[np.argmax(g)])).all() for g in members]),
        )

    def scores(self, x: Floats) -> Floats:
        return _scores(x, self.median, self.spreads)

    def leaf(self, x: Floats) -> Any:
        closeness = self.scores(x) @ self.leaves.T - (self.leaves**2).sum(axis=1) / 2
        return np.argmax(closeness, axis=1)


def _scores(x: Floats, median: Floats, spreads: Floats) -> Floats:
    return np.clip((x - median) / spreads, -_FURTHEST, _FURTHEST)
