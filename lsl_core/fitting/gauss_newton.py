"""Safeguarded Gauss-Newton steps on the full nonlinear problem, with shrinking damping."""

from dataclasses import dataclass

import numpy as np

from ..basics.aliases import Array
from ..basics.errors import InputError
from ..problem.spectral import Problem
from ..solvers.seam import Fields
from .evidence import fit
from .inverse import Inverse
from .tikhonov import Operator, depth_prior

_FOCUS = 0.3


@dataclass(frozen=True, eq=False)
class Iterate:
    """A medium together with its forward solution.

    Attributes:
        contrast: the medium less the known background.
        fields: the solutions in the medium.
        residual: the part of F0 - F that it leaves unexplained, row by row.
        misfit: the relative size of that part.
    """

    contrast: Array
    fields: Fields
    residual: Array
    misfit: float


@dataclass(eq=False)
class GaussNewton:
    """The iteration for one problem, and a count of its forward solves.

    Attributes:
        problem: the data and the solver.
        noise: the relative noise; if None, it is estimated anew from each linearisation.
        lower: the bound on the contrast, if any.
        weights: the row weights of the reported misfit, the same for every iterate.
    """

    problem: Problem
    noise: float | None
    lower: Array | None
    weights: Array
    forward_solves: int = 0

    def evaluate(self, contrast: Array) -> Iterate:
        """Solve the forward problem for every sensor and λ."""
        problem, data = self.problem, self.problem.data
        self.forward_solves += 1
        fields = problem.solver.solve(
            data.lambdas, data.sensors, problem.width, problem.p0 + contrast
        )
        residual = problem.scattered - problem.rows.pick(problem.background.F - fields.F)
        return Iterate(contrast, fields, residual, problem.misfit(residual, self.weights))

    def linearise(self, at: Iterate, level: float) -> tuple[Inverse, Array]:
        """Return the regularised inverse of the Jacobian J, and J times the contrast.

        The prior grows mildly with the present contrast. This damps roughly the 1.4th power
        of p instead of its square, which keeps compact features from being smeared.
        """
        problem, size = self.problem, np.abs(at.contrast)
        jacobian = problem.linearised(at.fields)
        prior = depth_prior(jacobian.sensitivity()) * (size / (size.max() or 1) + 0.03) ** _FOCUS
        linear = jacobian.apply(at.contrast)
        d, noise = linear + at.residual, self.noise
        if noise is None:
            noise = fit(problem, jacobian, d, prior, (1e-3, 1e-5, 1e-7)).noise
        deviations = max(noise, problem.data.precision) * problem.spread
        operator = Operator(jacobian, jacobian.scales, prior)
        return Inverse.fitted(operator, d, deviations, level, problem.memory_limit), linear

    def step(self, at: Iterate, inverse: Inverse, linear: Array) -> tuple[Iterate | None, bool]:
        """Return a better iterate, if there is one, and whether a full step reached it."""

        def cost(iterate: Iterate) -> float:
            return inverse.cost(iterate.residual, iterate.contrast)

        def attempt(contrast: Array) -> Iterate | None:
            try:
                return self.evaluate(contrast)
            except InputError:  # the trial medium has moved an eigenvalue onto a λ
                return None

        target = inverse.solve(linear + at.residual, self.lower, at.contrast)
        trial = attempt(target)
        if trial and cost(trial) >= cost(at):
            # The valley of good fits is curved: bend the step back into it with the same J.
            d = inverse.operator.system.apply(target) + trial.residual
            trial = attempt(inverse.solve(d, self.lower, target))
        if trial and cost(trial) < cost(at):
            return trial, True
        for length in (1 / 2, 1 / 4, 1 / 16):
            trial = attempt(at.contrast + length * (target - at.contrast))
            if trial and cost(trial) < cost(at):
                return trial, False
        return None, False
