"""Safeguarded Gauss-Newton steps on the full nonlinear problem, under the error model."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from lsl_core.inputs import Array, InputError

from .compression import Kernels, uncompressed
from .direct import compress_for
from .likelihood import MarginalLikelihood
from .nonnegative import bounded_image
from .options import Options
from .posterior import image
from .prior import Prior
from .reweighting import Reweighting
from .row_errors import LEAST_ERROR, ModelError, Noise

SHRINK = 8.0
"""The factor by which the model's error falls after each full step. Half of it takes a third more
steps to the same image, and twice it raises the mean error by 0.01."""

CURVATURE = 3.0
"""The error of one step's linearisation, per unit of the data's change that is left to explain.
With 2, a step among waves can take multiples for primaries, and an error of 0.07 becomes 0.87."""

_ERROR_FLOOR = 0.5  # of the relative error; else the faintest band uses up the singular values
_SHORTER = (1 / 2, 1 / 4, 1 / 16)  # the step lengths to try once a full step has failed
_BOUND_TOLERANCE, _BOUND_ITERATIONS = 1e-4, 40  # the next step corrects what is left
_FULL_RANK = 0.7  # of the unknowns; cutting the few others saves less than finding them costs


class Nonlinear(Protocol):
    """All that the fit asks of the forward problem."""

    @property
    def p0(self) -> Array:
        """The background at the nodes of the working grid."""

    @property
    def sensitivity(self) -> Array:
        """How strongly the rows respond to p at each of those nodes, from 0 to 1."""

    @property
    def scattered(self) -> Array:
        """The measured F0 - F, row by row."""

    def linearise(self, contrast: Array) -> tuple[Array, Kernels]:
        """Solve in a medium. Return the F0 - F that it causes, and the derivative of that.

        Raises:
            InputError: if the medium has no solution.
        """


@dataclass(frozen=True, eq=False)
class Iterate:
    """A medium together with its forward solution.

    Attributes:
        contrast: the medium less the background.
        jacobian: the derivative of the rows there.
        residual: the part of F0 - F that it leaves unexplained, row by row.
    """

    contrast: Array
    jacobian: Kernels
    residual: Array


@dataclass(eq=False)
class GaussNewton:
    """The iteration for one problem, and a count of its forward solves.

    Attributes:
        problem: the data and the solver.
        noise: the noise of the rows.
        bands: the rows' bands and sizes; their errors are set here.
        even: the prior that knows no image.
        reweighting: how an image reweights it.
        options: the lowest damping and the memory limit.
        rank: that of the last system, at first the direct image's.
    """

    problem: Nonlinear
    noise: Noise
    bands: ModelError
    even: Prior
    reweighting: Reweighting
    options: Options
    rank: int
    forward_solves: int = 0

    def evaluate(self, contrast: Array) -> Iterate:
        """Solve the forward problem."""
        self.forward_solves += 1
        predicted, jacobian = self.problem.linearise(contrast)
        return Iterate(contrast, jacobian, self.problem.scattered - predicted)

    def linearise(self, at: Iterate, relative_error: float, damping: float) -> MarginalLikelihood:
        """Weigh the Jacobian's system for the next contrast, with a prior reweighted by `at`.

        Args:
            at: the present medium.
            relative_error: the error of the forward model, as a fraction of the scattered signal.
            damping: the regularisation of the step that led to `at`.
        """
        prior = self.reweighting.prior(self.even, at.contrast)
        noise, exact = self.noise.total, self.bands.exact()
        floor = _ERROR_FLOOR * relative_error
        leak = self.bands.leak * relative_error / LEAST_ERROR
        of_solver = replace(exact, relative_error=relative_error, error_floor=floor, leak=leak)
        of_step = replace(exact, linearisation=CURVATURE)
        errors = self.noise.plus(of_solver(self.problem.scattered, noise))
        errors = errors.plus(of_step(at.residual, noise))
        return self.weighed(at, prior, errors, damping / SHRINK)

    def weighed(
        self, at: Iterate, prior: Prior, errors: Noise, damping: float
    ) -> MarginalLikelihood:
        """Return the marginal likelihood of the Jacobian's system, for a given prior and errors."""
        if self.rank > _FULL_RANK * prior.cosines.spectrum.size:  # it grows with every step
            operator = uncompressed(at.jacobian, prior, len(at.residual), self.options.memory_limit)
        else:
            operator = compress_for(damping, at.jacobian, prior, errors, self.options)
            self.rank = len(operator.right)
        return MarginalLikelihood(operator, errors, at.jacobian.apply(at.contrast) + at.residual)

    def step(self, at: Iterate, likelihood: MarginalLikelihood) -> tuple[Iterate | None, bool]:
        """Return a better iterate, if there is one, and whether a full step reached it."""

        def cost(residual: Array) -> float:
            return float(np.sum(likelihood.errors.whiten(residual) ** 2))

        target = self._solve(likelihood, likelihood.rhs)
        explained = at.jacobian.apply(target)
        allowed = max(cost(at.residual), cost(likelihood.rhs - explained))
        trial = self._attempt(target)
        if trial and cost(trial.residual) > allowed:
            # The valley of good fits is curved: bend the step back into it with the same J.
            bent, trial = self._solve(likelihood, explained + trial.residual), None
            trial = self._attempt(bent)
        for length in _SHORTER:
            if trial and cost(trial.residual) <= allowed:
                return trial, length == _SHORTER[0]
            trial = None  # let go of its fields before the next solve
            trial = self._attempt(at.contrast + length * (target - at.contrast))
        return (trial if trial and cost(trial.residual) <= allowed else None), False

    def _solve(self, likelihood: MarginalLikelihood, rhs: Array) -> Array:
        if (lower := self.even.lower) is None:
            return image(likelihood, rhs)
        return bounded_image(likelihood, rhs, lower, _BOUND_TOLERANCE, _BOUND_ITERATIONS)

    def _attempt(self, contrast: Array) -> Iterate | None:
        try:
            return self.evaluate(contrast)
        except InputError:  # the trial medium has moved an eigenvalue onto a λ
            return None
