"""The multivariate normal law."""

import math
from typing import Any

import numpy as np
from scipy import linalg, special, stats

from ...core.errors import DrawcheckError
from ...core.nulls import Floats


class Multinormal:
    def __init__(self, frozen: Any) -> None:
        self.mean, self.dimension = frozen.mean, len(frozen.mean)
        try:
            self.factor = np.linalg.cholesky(frozen.cov)
        except np.linalg.LinAlgError:
            raise DrawcheckError("the covariance matrix must be positive definite") from None
        self.covariance, scales = frozen.cov, np.sqrt(np.diag(frozen.cov))
        self.margins = [stats.norm(m, s) for m, s in zip(self.mean, scales, strict=True)]
        self.kendall_tau = 2 / math.pi * math.asin(frozen.cov[0, 1] / scales[0] / scales[1])

    def rosenblatt(self, points: Floats) -> Any:
        centred = (points - self.mean).T
        scores = linalg.solve_triangular(self.factor, centred, lower=True, check_finite=False).T
        return np.where(np.isfinite(scores), special.ndtr(scores), np.nan)

    def __repr__(self) -> str:
        return f"multivariate_normal({self.mean.tolist()}, {self.covariance.tolist()})"
