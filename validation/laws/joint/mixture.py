"""Nested clusters of the pilot draws, and a mixture that is fitted to them."""

import numpy as np
from scipy import special
from scipy.cluster import hierarchy

from ...core.arrays import Floats, Mask

# Ten clusters are enough for the modes of most laws, and leave each enough of the pilot.
_SPLITS = 9
# Heavy tails are clipped to this many spreads, or each outlier would be a cluster.
_FURTHEST = 50
# Beyond this many coordinates, the pilot is too small to fit a covariance.
MOST_COORDINATES = 128


class Clusters:
    """Ward's clustering of every second pilot draw. Modes that lie far apart get one each."""

    def __init__(self, pilot: Floats) -> None:
        self.median = np.median(pilot, axis=0)
        distances = np.abs(pilot - self.median)
        # Four fifths of a normal law lie within 1.28 standard deviations.
        spreads = np.quantile(distances, 0.8, axis=0) / 1.28
        self.spreads = np.where(spreads > 0, spreads, spreads.max() or 1.0)
        scores = self.scores(pilot[::2])
        root, nodes = hierarchy.to_tree(hierarchy.linkage(scores, "ward"), rd=True)
        splits = [node for node in nodes[: -_SPLITS - 1 : -1] if not node.is_leaf()]
        halves = [sorted((node.left, node.right), key=lambda half: half.count) for node in splits]
        tree = [root, *(half for pair in halves for half in pair)]
        # The rows of all draws, and then of the smaller and the larger half of each split.
        self.members = [2 * np.array(node.pre_order()) for node in tree]
        leaves = [
            self.members[k] for k, node in enumerate(tree) if all(node is not s for s in splits)
        ]
        self._centres = np.array([scores[rows // 2].mean(axis=0) for rows in leaves])
        self._holds = np.array([[rows[0] in own for own in self.members[1::2]] for rows in leaves])

    def scores(self, y: Floats) -> Floats:
        return np.asarray(np.clip((y - self.median) / self.spreads, -_FURTHEST, _FURTHEST))

    def regions(self, y: Floats) -> Mask:
        """For each split, whether the cluster nearest to a point is in its smaller half."""
        closeness = self.scores(y) @ self._centres.T - (self._centres**2).sum(axis=1) / 2
        return np.asarray(self._holds[np.argmax(closeness, axis=-1)])


class StudentMixture:
    """A multivariate t law for each cluster, to draw decoys from. A poor fit costs only power."""

    def __init__(self, pilot: Floats, clusters: Clusters) -> None:
        self._clusters, size = clusters, pilot.shape[1]
        # So many degrees of freedom give heavy tails, yet a length that varies about as a normal's.
        self._freedom, scores, roots = 4 + 4 * size, clusters.scores(pilot), []
        for rows in clusters.members:
            own = np.atleast_2d(np.cov(scores[rows].T)) if rows.size > 2 else np.eye(size)
            # With few draws for its size, a covariance is shrunk towards its diagonal. The two
            # small terms keep it positive definite where coordinates are collinear or constant.
            ridge = np.diag(own) * ((size / rows.size) ** 2 + 1e-10) + 1e-20
            roots.append(np.linalg.cholesky(own + np.diag(ridge)))
        self._means = np.array([scores[rows].mean(axis=0) for rows in clusters.members])
        self._roots, self._inverses = np.array(roots), np.linalg.inv(roots)
        # The weights, by EM on the draws that were not clustered. They need not converge, so the
        # rounds are limited to save time. A cluster that gets under half a draw is dropped.
        logs = np.array([self._logpdf(k, scores[1::2]) for k in range(len(roots))])
        weights = np.ones(len(roots))
        for _ in range(30):
            weights = special.softmax(logs + np.log(weights)[:, None], axis=0).mean(axis=1)
        self._used = np.flatnonzero(weights > 0.5 / logs.shape[1])
        # A light mode gets far more than its share of decoys, so that its weight shows sharply.
        self._weights = np.cbrt(weights[self._used]) / np.cbrt(weights[self._used]).sum()

    def _logpdf(self, k: int, scores: Floats) -> Floats:
        z = (scores - self._means[k]) @ self._inverses[k].T
        tail = np.log1p(np.einsum("ij,ij->i", z, z) / self._freedom) * (self._freedom + z.shape[1])
        return np.asarray(-tail / 2 - np.log(np.diag(self._roots[k])).sum())

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        which = rng.choice(self._used, count, p=self._weights)
        z = rng.standard_normal((count, self._means.shape[1]))
        z *= np.sqrt(self._freedom / rng.chisquare(self._freedom, (count, 1)))
        for k in self._used:
            z[which == k] = self._means[k] + z[which == k] @ self._roots[k].T
        return np.asarray(self._clusters.median + z * self._clusters.spreads)

    def logpdf(self, y: Floats) -> Floats:
        """Up to a constant."""
        scores = (y - self._clusters.median) / self._clusters.spreads
        logs = np.array([self._logpdf(k, scores) for k in self._used.tolist()])
        top = logs.max(axis=0)
        return np.asarray(top + np.log(self._weights @ np.exp(logs - top)))
