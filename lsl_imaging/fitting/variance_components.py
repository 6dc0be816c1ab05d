"""Which of several random terms the data hold, and how large each is (MacKay 1992).

The data are normal with the covariance C = Σ variance_k G_k + known. The variances that maximise
their likelihood satisfy a' G_k a = trace(C⁻¹ G_k), where a = C⁻¹ data.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, lapack

from lsl_core.inputs import Array

NEEDED = 12.0
"""The rise in deviance without a term from which on it is kept: that of about four sigma."""

_SETTLED = 0.3  # a fall in deviance, far below any that decides something
_MOST_STEPS = 30
_REVIVED = 1e-4  # of the variance at which a term alone would be as large as the data
_JITTER = 1e-10  # of the diagonal, which keeps the covariance definite in rounding


@dataclass(frozen=True, eq=False)
class Components:
    """Data, and the terms that may make them up.

    Attributes:
        data: shape (rows,).
        known: the covariance of the errors whose size is known.
        shapes: the covariance G of each term at unit variance, by name.
    """

    data: Array
    known: Array
    shapes: Mapping[str, Array]

    def needed(self, kept: Collection[str]) -> dict[str, float]:
        """Return the variances of the terms `kept`, and of those that the data cannot do without.

        Of two terms that explain the same, the one that comes later in `shapes` is dropped.
        """
        alone = {name: self.data @ self.data / np.trace(G) for name, G in self.shapes.items()}
        variances, deviance = self.fitted(alone)
        for name in reversed([name for name in self.shapes if name not in kept]):
            rival = {other: value for other, value in variances.items() if other != name}
            without = self.inverse(rival)[1]
            if without > deviance + NEEDED:  # the others, even the faded ones, may step in
                revived = {other: value + _REVIVED * alone[other] for other, value in rival.items()}
                rival, without = self.fitted(revived, aim=deviance)
            if without < deviance + NEEDED:
                variances, deviance = rival, without
        return variances

    def fitted(
        self, variances: dict[str, float], aim: float = np.inf
    ) -> tuple[dict[str, float], float]:
        """Improve the variances of some terms, and also return the deviance with them.

        The steps end early if they are too slow to come near the deviance `aim`.
        """
        inverse, deviance = self.inverse(variances)
        for remaining in range(_MOST_STEPS, 0, -1):
            a, before = inverse @ self.data, deviance
            variances = {
                name: value * abs(a @ self.shapes[name] @ a / np.vdot(inverse, self.shapes[name]))
                for name, value in variances.items()
            }
            inverse, deviance = self.inverse(variances)
            if abs(before - deviance) < max(_SETTLED, (deviance - aim - NEEDED) / remaining):
                break
        return variances, deviance

    def signals(self, variances: Mapping[str, float]) -> dict[str, float]:
        """Return the norm of each term's likeliest part of the data."""
        a = self.inverse(variances)[0] @ self.data
        return {n: float(np.linalg.norm(v * self.shapes[n] @ a)) for n, v in variances.items()}

    def inverse(self, variances: Mapping[str, float]) -> tuple[Array, float]:
        """Return the inverse of the data's covariance, and their deviance."""
        covariance = self.known.copy()
        for name, value in variances.items():
            covariance += value * self.shapes[name]
        np.fill_diagonal(covariance, (1 + _JITTER) * covariance.diagonal())
        factor = cholesky(covariance.T, check_finite=False)
        upper = lapack.dpotri(factor)[0]
        inverse = upper.T + upper
        np.fill_diagonal(inverse, upper.diagonal())
        return inverse, float(self.data @ inverse @ self.data + 2 * np.log(factor.diagonal()).sum())
