"""Refinement of an image by Gauss-Newton steps, for as long as the evidence supports them."""

from dataclasses import dataclass, replace

import numpy as np

from ..basics.aliases import Array
from .direct import Direct, Options
from .evidence import LOWEST_LEVEL, Evidence
from .gauss_newton import GaussNewton, Nonlinear

FIRST_SHARE = 0.02
"""The model's error at the first step: about that of the direct image's best rows."""

SHRINK = 4.0
"""The factor by which that share falls after each full step."""

ROUGHENING = 1.5
"""The growth of the prior's amplitude, against the image's, that shows errors being fitted."""

_EDGES = 0.7  # precise data reach the sharp edges that a direct image cannot
_COSINES = 5000  # all of a 2D grid's, and as many as a step can afford in 3D
_LEAST_LEVEL = 3 * LOWEST_LEVEL  # nearer to rounding, a smaller share adds nothing
_FEWEST_STEPS, _MOST_STEPS = 3, 20  # the first steps only catch up with the direct image
_NOISE_RULES = 0.9  # the share of the typical row's error from which on noise sets the limit
_SETTLED = 0.008  # the relative change of the image at which further steps are not worth a solve
_GAIN_PER_ROW = 0.02  # in surprise; a step well above the noise gains up to 2 log(SHRINK)


@dataclass(frozen=True, eq=False)
class Refined:
    """A refined image, and how it was reached.

    Attributes:
        contrast: the medium less the background.
        evidence: that of the step which led to it.
        unfocused: that of the same rows under the prior that knows no image.
        misfits: the share of F0 - F left unexplained, from the start to this image.
        forward_solves: how many were spent.
        reason: why the steps ended.
    """

    contrast: Array
    evidence: Evidence
    unfocused: Evidence
    misfits: list[float]
    forward_solves: int
    reason: str


def refined(problem: Nonlinear, direct: Direct, start: Array, options: Options) -> Refined:
    """Improve the contrast `start`, trusting the forward model more at each step.

    Notes:
        While the model's error is overstated, each smaller share makes the data likelier.
        Noise ends that gain. An error of the grid or the instrument does not at first,
        since it is smooth and a medium can mimic it; but that medium is rougher than the
        prior allows, so the prior's amplitude jumps, and the step is not taken.
    """
    linear, cosines = direct.linear, direct.evidence.operator.prior.cosines
    iteration = GaussNewton(
        problem, linear.noise, linear.model_error, cosines.widened(_COSINES, _EDGES), options
    )
    at = iteration.evaluate(start if options.lower is None else np.maximum(start, options.lower))
    misfits = [direct.misfit_of(at.residual)]
    best = Refined(at.contrast, direct.evidence, direct.pilot, misfits.copy(), 0, "")
    share, level = min(FIRST_SHARE, misfits[0]), direct.evidence.level
    lowest = max(options.level or 0, _LEAST_LEVEL)
    surprise, roughness, shrunk = np.inf, np.inf, False
    reason = f"reached the limit of {_MOST_STEPS} steps"

    for count in range(1, _MOST_STEPS + 1):
        evidence = iteration.linearise(at, share, level / SHRINK**2)
        gain, surprise = surprise - evidence.surprise, evidence.surprise
        rough = evidence.amplitude / _size(at.contrast) if at.contrast.any() else np.inf
        at_noise = np.median(linear.noise.total / evidence.errors.total) > _NOISE_RULES
        if shrunk and (rough > ROUGHENING * roughness or (gain < 0 and not at_noise)):
            reason = "a better fit would take an unlikely medium: the model's error is reached"
            break
        roughness, level = min(rough, roughness), max(evidence.level, lowest)
        if at_lowest := level == lowest:
            evidence = replace(evidence, fixed_level=lowest)

        new, full = iteration.step(at, evidence)
        if new is None:
            reason = "no step improves the fit"
            break
        change = _distance(new.contrast, at.contrast, cosines.grid.weights)
        at = new
        misfits.append(direct.misfit_of(at.residual))
        options.progress(f"step {count}: misfit {misfits[-1]:.2e} at regularisation {level:.1e}")
        if misfits[-1] <= misfits[0]:
            best = replace(best, contrast=at.contrast, evidence=evidence, misfits=misfits.copy())

        exhausted = shrunk and gain < _GAIN_PER_ROW * len(linear.side)
        if at_noise and (exhausted or change < _SETTLED):
            reason = "the fit has reached the noise level"
            break
        if full and change < _SETTLED and count > _FEWEST_STEPS:
            reason = "reached the lowest regularisation" if at_lowest else "the image has settled"
            break
        if shrunk := full and not at_lowest:
            share /= SHRINK
    if best.contrast is at.contrast and len(best.misfits) > 1:
        even = replace(direct.pilot.operator.prior, cosines=iteration.cosines)
        best = replace(best, unfocused=iteration.weighed(at, even, best.evidence.errors, level))
    return replace(best, forward_solves=iteration.forward_solves, reason=reason)


def _size(contrast: Array) -> float:
    return float(np.abs(contrast).max())


def _distance(new: Array, old: Array, weights: Array) -> float:
    """Return the L2 distance of two media, relative to the new one."""
    return float(np.sqrt(weights @ (new - old) ** 2 / (weights @ new**2 or 1)))
