"""Refinement of an image by Gauss-Newton steps, for as long as the data support them."""

from dataclasses import dataclass, replace

import numpy as np

from lsl_core.inputs import Array

from .direct import Direct
from .gauss_newton import SHRINK, GaussNewton, Iterate, Nonlinear
from .hyperparameters import WORTH_A_PARAMETER
from .likelihood import LOWEST_DAMPING, MarginalLikelihood
from .options import Options
from .reweighting import Reweighting

FIRST_ERROR = 0.02
"""The model's error at the first step: about that of the direct image's best rows."""

ROUGHENING = 1.5
"""The growth of the prior's amplitude, against the image's, that shows errors being fitted."""

_LEAST_DAMPING = 3 * LOWEST_DAMPING  # nearer to rounding, a smaller error adds nothing
_MOST_STEPS = 20
_NOISE_RULES = 0.9  # the fraction of the typical row's error from which on noise sets the limit
_SETTLED = 0.015  # the relative change of the image at which further steps are not worth a solve
_AT_NOISE = "the fit has reached the noise level"


@dataclass(frozen=True, eq=False)
class Refined:
    """A refined image, and how it was reached.

    Attributes:
        contrast: the medium less the background.
        likelihood: that of the step which led to it.
        pilot: that of the same rows under the prior that knows no image.
        misfits: the fraction of F0 - F left unexplained, from the start to this image.
        forward_solves: how many were spent.
        reason: why the steps ended.
    """

    contrast: Array
    likelihood: MarginalLikelihood
    pilot: MarginalLikelihood
    misfits: list[float]
    forward_solves: int
    reason: str


@dataclass(frozen=True, eq=False)
class _Step:
    """An image, the marginal likelihood that led to it, and the misfits up to its own."""

    contrast: Array
    likelihood: MarginalLikelihood
    misfits: list[float]


def refined(problem: Nonlinear, direct: Direct, start: Array, options: Options) -> Refined:
    """Improve the contrast `start`. The image returned never fits worse than that."""
    linear, reweighting = direct.linear, Reweighting.after(direct)
    even = reweighting.widened(direct.pilot.operator.prior)
    rank = len(direct.pilot.operator.right)
    iteration = GaussNewton(
        problem, linear.noise, linear.model_error, even, reweighting, options, rank
    )
    start = start if even.lower is None else np.maximum(start, even.lower)
    kept, last, reason = _descend(iteration, direct, start)
    pilot = direct.pilot
    if kept.likelihood is not direct.likelihood:
        pilot = iteration.weighed(last, even, kept.likelihood.errors, kept.likelihood.damping)
    solves = iteration.forward_solves
    return Refined(kept.contrast, kept.likelihood, pilot, kept.misfits, solves, reason)


def _descend(iteration: GaussNewton, direct: Direct, start: Array) -> tuple[_Step, Iterate, str]:
    """Take steps that trust the forward model more each time, and say why they ended.

    While the model's error is overstated, each smaller one makes the data likelier. Noise
    ends that gain. An error of the grid or the instrument does not at first, since it is
    smooth and a medium can mimic it; but that medium is rougher than the prior allows, so
    the prior's amplitude jumps. The step before the jump has begun to fit it, and is dropped.
    """
    at, options, noise = iteration.evaluate(start), iteration.options, iteration.noise.total
    misfits = [direct.misfit_of(at.residual)]
    kept = fallback = _Step(start, direct.likelihood, misfits)
    relative_error, damping = min(FIRST_ERROR, misfits[0]), direct.likelihood.damping
    lowest = max(options.regularisation or 0, _LEAST_DAMPING)
    deviance, smoothest, shrunk = np.inf, np.inf, False

    for count in range(1, _MOST_STEPS + 1):
        likelihood = iteration.linearise(at, relative_error, damping)
        gain, deviance = deviance - likelihood.deviance, likelihood.deviance
        roughness = _roughness(likelihood, at)
        at_noise = np.median(noise / likelihood.errors.total) > _NOISE_RULES
        if at_noise and gain < WORTH_A_PARAMETER:  # further steps only draw the noise together
            return kept, at, _AT_NOISE
        if shrunk and (roughness > ROUGHENING * smoothest or gain < 0):
            reason = "a better fit takes an unlikely medium; kept where the image had settled best"
            return fallback, at, reason
        smoothest = min(roughness, smoothest)
        damping = max(likelihood.damping, lowest)
        if damping > likelihood.damping:
            likelihood = replace(likelihood, fixed_damping=damping)

        new, full = iteration.step(at, likelihood)
        if new is None:
            return kept, at, "no step improves the fit"
        change = _distance(new.contrast, at.contrast, iteration.even.cosines.grid.weights)
        at = new
        misfits = [*misfits, direct.misfit_of(at.residual)]
        if misfits[-1] <= misfits[0]:
            fallback, kept = kept, _Step(at.contrast, likelihood, misfits)
            fallback = kept if count == 1 else fallback  # the first error is safe
        options.progress(f"step {count}: misfit {misfits[-1]:.2e} at regularisation {damping:.1e}")

        if change < _SETTLED and (full or at_noise):
            return kept, at, _AT_NOISE if at_noise else "the image has settled"
        if shrunk := full and damping > lowest:
            relative_error /= min(SHRINK, damping / lowest)  # the damping falls in proportion
    return kept, at, f"reached the limit of {_MOST_STEPS} steps"


def _roughness(likelihood: MarginalLikelihood, at: Iterate) -> float:
    """Return the prior's amplitude over the peak of the present image."""
    return likelihood.amplitude / np.abs(at.contrast).max() if at.contrast.any() else np.inf


def _distance(new: Array, old: Array, weights: Array) -> float:
    """Return the L2 distance of two media, relative to the new one."""
    return float(np.sqrt(weights @ (new - old) ** 2 / (weights @ new**2 or 1)))
