"""Which of several random terms the data hold, and how large each is (MacKay 1992).

The data are normal with the covariance C = Σ variance_k G_k + known. The variances that maximise
their likelihood satisfy a' G_k a = trace(C⁻¹ G_k), where a = C⁻¹ data.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import blas, cho_solve, cholesky, lapack

from lsl_core.inputs import Array

NEEDED = 12.0
"""The rise in deviance without a term from which on it is kept: that of about four sigma."""

_SETTLED = 1.5  # a fall in deviance, far below any that decides something
_MOST_STEPS = 30
_JITTER = 1e-10  # of the diagonal, which keeps the covariance definite in rounding


@dataclass(frozen=True, eq=False)
class Components:
    """Data, and the terms that may make them up.

    Attributes:
        data: shape (rows,).
        known: the covariance of the errors whose size is known.
        shapes: the covariance G of each term at unit variance, by name.
        variances: those of the terms that are present.
    """

    data: Array
    known: Array
    shapes: dict[str, Array]
    variances: dict[str, float]

    def needed(self, kept: Collection[str]) -> "Components":
        """Fit the terms `kept`, and those that the data cannot do without.

        Of two terms that explain the same, the one that comes later in `shapes` is dropped.
        """
        alone = {name: self.data @ self.data / np.trace(G) for name, G in self.shapes.items()}
        best = replace(self, variances=alone).fitted()
        for name in reversed([name for name in self.shapes if name not in kept]):
            rival, bound = best.without([name]), best.deviance + NEEDED
            if rival.deviance > bound:  # the others may step in
                rival = rival.fitted(aim=bound)
            if rival.deviance < bound:
                best = rival
        return best

    def without(self, names: Collection[str]) -> "Components":
        """Drop some terms."""
        return replace(self, variances={n: v for n, v in self.variances.items() if n not in names})

    def fitted(self, aim: float = np.inf) -> "Components":
        """Improve the variances. The steps end early if they are too slow to reach `aim`."""
        fit = self
        for remaining in range(_MOST_STEPS, 0, -1):
            before, fit = fit.deviance, replace(fit, variances=fit._improved())
            if abs(before - fit.deviance) < max(_SETTLED, (fit.deviance - aim) / remaining):
                break
        return fit

    def signal(self, name: str) -> float:
        """Return the norm of a term's likeliest part of the data."""
        return self.variances[name] * float(np.linalg.norm(self.shapes[name] @ self.dual))

    def divide(self, values: Array) -> Array:
        """Multiply by the inverse of the covariance."""
        return cho_solve((self._factor, False), values, check_finite=False)

    @cached_property
    def dual(self) -> Array:
        """The vector a."""
        return self.divide(self.data)

    @cached_property
    def deviance(self) -> float:
        """Minus twice the logarithm of the likelihood, up to a constant."""
        return float(self.data @ self.dual + 2 * np.log(self._factor.diagonal()).sum())

    def _improved(self) -> dict[str, float]:
        """Multiply each variance by the ratio of the two sides of its condition."""
        a, triangle = self.dual, lapack.dpotri(self._factor)[0].T
        np.fill_diagonal(triangle, triangle.diagonal() / 2)  # C⁻¹ is this plus its transpose
        return {
            name: value * abs(a @ self.shapes[name] @ a / np.vdot(triangle, self.shapes[name]) / 2)
            for name, value in self.variances.items()
        }

    @cached_property
    def _factor(self) -> Array:
        covariance = self.known.copy()
        for name, value in self.variances.items():
            blas.daxpy(self.shapes[name].ravel(), covariance.ravel(), a=value)
        np.fill_diagonal(covariance, (1 + _JITTER) * covariance.diagonal())
        return cholesky(covariance.T, overwrite_a=True, check_finite=False)
