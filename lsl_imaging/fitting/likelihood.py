"""The marginal likelihood: how probable the data are under the error model (MacKay 1992).

The rows are A z times an amplitude, plus their errors, and so are jointly normal. Their
likelihood needs no truth. It sets the amplitude, and ranks rival accounts of the data.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lsl_core.inputs import Array

from .compression import Operator
from .row_errors import Noise

LOWEST_DAMPING = 1e-7
"""The least damping over the top singular value at which its square is above rounding."""

_HIGHEST_DAMPING = 1e2  # at which the image is zero to four digits
_DAMPINGS = np.geomspace(LOWEST_DAMPING, _HIGHEST_DAMPING, 91)
_NEWTON_STEPS = 3  # from the best of `_DAMPINGS`, these reach the optimum to rounding


@dataclass(frozen=True, eq=False)
class MarginalLikelihood:
    """A linear system with the errors of its rows, and the likelihood of its right-hand side.

    Attributes:
        operator: the system, in the prior's unknowns.
        errors: all errors of the rows, noise and the model's.
        rhs: the right-hand side.
        fixed_damping: the damping over the top singular value; the likeliest if None.
    """

    operator: Operator
    errors: Noise
    rhs: Array
    fixed_damping: float | None = None

    @cached_property
    def spectrum(self) -> tuple[Array, Array]:
        """The squared singular values of the whitened system, ascending, and its right vectors."""
        whitened = self.errors.whiten(self.operator.left)
        squares, vectors = np.linalg.eigh(whitened.T @ whitened)
        return np.maximum(squares, np.finfo(float).eps * squares[-1]), vectors

    def with_rhs(self, rhs: Array) -> "MarginalLikelihood":
        """Return the likelihood of another right-hand side, which shares this one's spectrum."""
        other = replace(self, rhs=rhs, fixed_damping=None)
        vars(other)["spectrum"] = self.spectrum
        return other

    def project(self, rhs: Array) -> Array:
        """Return the whitened A' times a whitened right-hand side, in the singular basis."""
        return self.spectrum[1].T @ (self.operator.left.T @ self.errors.divide(rhs))

    @cached_property
    def damping(self) -> float:
        """The damping over the top singular value."""
        if self.fixed_damping is not None:
            return self.fixed_damping
        squares = self.spectrum[0]
        seen = self.project(self.rhs) ** 2 / squares
        variances = 1 + squares / (squares[-1] * _DAMPINGS[:, None] ** 2)
        best = np.argmin(np.sum(seen / variances + np.log(variances), axis=1))
        damping = _DAMPINGS[best]
        for _ in range(_NEWTON_STEPS if 0 < best < len(_DAMPINGS) - 1 else 0):
            kept = squares / (squares + squares[-1] * damping**2)
            slope = np.sum(kept * (1 - seen * (1 - kept)))
            curvature = np.sum(kept * (1 - kept) * (1 - seen * (1 - 2 * kept)))
            step = (
                damping * np.exp(np.clip(slope / curvature / 2, -1, 1))
                if curvature > 0
                else damping
            )
            damping = np.clip(step, _DAMPINGS[best - 1], _DAMPINGS[best + 1])
        return float(damping)

    @property
    def amplitude(self) -> float:
        """The amplitude of the prior, which is the inverse of the damping."""
        return float(1 / (self.damping * np.sqrt(self.spectrum[0][-1])))

    def coefficients(self, rhs: Array) -> Array:
        """Return the likeliest z, in `operator.right`, for one right-hand side or several."""
        squares, vectors = self.spectrum
        return vectors @ (self.project(rhs).T / (squares + self.amplitude**-2)).T

    def unexplained(self, rhs: Array) -> Array:
        """Return the whitened part of right-hand sides that no likely medium explains.

        Its product with a whitened right-hand side is their product under the inverse covariance.
        """
        return self.errors.whiten(rhs - self.operator.left @ self.coefficients(rhs))

    @cached_property
    def deviance(self) -> float:
        """Minus twice the log of the marginal likelihood, up to a constant."""
        fit = np.sum(self.unexplained(self.rhs) ** 2)
        size = np.sum((self.coefficients(self.rhs) / self.amplitude) ** 2)
        freedom = np.log1p(self.amplitude**2 * self.spectrum[0]).sum()
        return float(fit + size + freedom + self.errors.log_determinant())
