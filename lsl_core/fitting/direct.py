"""The direct image: one linear system, with no forward solve in the unknown medium."""

from dataclasses import dataclass, replace

from ..basics.aliases import Array, Progress
from ..problem.spectral import Problem
from ..system import System
from .inverse import Inverse
from .selection import Models, choose_models
from .tikhonov import Operator, depth_prior


@dataclass(frozen=True, eq=False)
class Direct:
    """A direct image, and how it was made.

    Attributes:
        problem: the data and the background.
        models: the ROMs behind the internal solutions; none but for LSL.
        noise: the relative noise, given or estimated.
        inverse: the regularised inverse of the system.
        side: the system's right-hand side.
        contrast: the medium less the known background.
        residual: what that leaves of `side`.
    """

    problem: Problem
    models: Models
    noise: float
    inverse: Inverse
    side: Array
    contrast: Array
    residual: Array

    @property
    def misfit(self) -> float:
        """The share of F0 - F that the image leaves unexplained."""
        return self.problem.misfit(self.residual, self.inverse.weights)

    def bounded(self, lower: Array, extra_damping: float) -> "Direct":
        """Solve the same system under a lower bound on the contrast."""
        inverse = replace(self.inverse, level=self.inverse.level * extra_damping)
        contrast = inverse.solve(self.side, lower)
        residual = self.side - inverse.operator.system.apply(contrast)
        return replace(self, inverse=inverse, contrast=contrast, residual=residual)


def direct_image(
    problem: Problem,
    method: str,
    system: System | None,
    noise: float | None,
    least_noise: float,
    level: float | None,
    progress: Progress,
) -> Direct:
    """Solve the Lippmann-Schwinger system of a method.

    Args:
        problem: the data and the background.
        method: "lsl" builds ROMs, and "rytov" takes the logarithm of the data.
        system: a ready system, to use in place of LSL's or Born's.
        noise: the relative noise; estimated if None, in the same way for every method.
        least_noise: what the noise is known to be at least.
        level: the regularisation; chosen from the data if None.
        progress: told of each long step.
    """
    prior, precision = depth_prior(problem.sensitivity), problem.data.precision
    certain = max(noise or least_noise, precision)
    models: Models = ()
    if method == "lsl" or noise is None:
        progress("building the reduced models")
        models, noise = choose_models(problem, prior, noise, least_noise)
        models = models if method == "lsl" else ()
    system = system or problem.lsl(models)
    side = problem.rytov() if method == "rytov" else problem.scattered

    progress(f"solving a linear system of {len(side)} rows")
    inverse = Inverse.fitted(
        Operator(system, system.scales, prior, progress),
        side,
        max(noise, precision) * problem.spread,
        level,
        problem.memory_limit,
        rom_noise=max((certain * model.noise_gain for model in models), default=0.0),
    )
    return Direct(
        problem, models, noise, inverse, side, inverse.solve(side), inverse.residual(side)
    )
