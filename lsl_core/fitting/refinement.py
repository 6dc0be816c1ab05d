"""Refinement of an image by Gauss-Newton steps, and the rules that stop it."""

from dataclasses import dataclass

import numpy as np

from ..basics.aliases import Array, Progress
from .gauss_newton import GaussNewton, Iterate
from .inverse import Inverse

DEEPEST_LEVEL = 3e-7
"""The lowest level of regularisation at which the Gram matrix is still accurate."""

_SHRINK = 2.5  # of the level, after each full step
_MAX_STEPS = 25
_NOISE_MARGIN = 1.3  # a residual within this factor of the expected noise is at its floor


@dataclass(frozen=True, eq=False)
class Step:
    """One image on the way.

    Attributes:
        contrast: the medium less the known background.
        misfit: the share of F0 - F that its forward solution leaves unexplained.
        level: the regularisation that led to it.
        change: its relative distance from the previous image; infinite after a shortened
            step, whose length says nothing about convergence.
    """

    contrast: Array
    misfit: float
    level: float
    change: float


def refined(
    iteration: GaussNewton, start: Array, level: float, last_level: float, progress: Progress
) -> tuple[list[Step], Inverse, str]:
    """Improve the contrast `start`, while the regularisation falls to `last_level`.

    Returns:
        The images from the start to the one to keep, the regularised inverse at that one,
        and the reason for stopping.

    Notes:
        Noise shows in the residual, and ends the iteration when a step gains less than
        chance would. An error of the grid or the instrument is smooth and can be fitted,
        so the residual hides it. It shows in the steps: they shrink while the image
        converges, and grow again as it starts to absorb the error. The image to keep is
        then the last one reached by a step not much longer than the shortest.
    """
    weights = iteration.problem.solver.grid.weights
    start = start if iteration.lower is None else np.maximum(start, iteration.lower)
    at = iteration.evaluate(start)
    steps, stalls, at_noise = [Step(start, at.misfit, level, np.inf)], 0, False
    reason = f"reached the limit of {_MAX_STEPS} steps"
    for count in range(1, _MAX_STEPS + 1):
        inverse, linear = iteration.linearise(at, level)
        new, full = iteration.step(at, inverse, linear)
        if new is None:
            reason = "no step improves the fit"
            break
        change = np.sqrt(
            weights @ (new.contrast - at.contrast) ** 2 / (weights @ new.contrast**2 or 1)
        )
        ratio, near_noise, gained = _gain(inverse, at, new)
        if ratio > 0.8 and change > 0.25 and not near_noise and count > 1:
            reason = "a better fit would take a very different image: the model's error is reached"
            break
        at = new
        steps.append(Step(at.contrast, at.misfit, level, change if full else np.inf))
        progress(f"step {count}: misfit {at.misfit:.2e} at regularisation {level:.1e}")
        stalls = stalls + 1 if ratio > 0.9 and not near_noise else 0
        if at_noise := near_noise and not gained:
            reason = "the fit has reached the noise level"
            break
        if stalls == 3:
            reason = "the misfit has stopped falling"
            break
        if level <= last_level:
            reason = "reached the lowest regularisation"
            break
        level = max(level / _SHRINK, last_level) if full else level

    usable = [i for i, step in enumerate(steps) if step.misfit <= steps[0].misfit]
    calm = np.inf if at_noise else 1.5 * min(steps[i].change for i in usable)
    kept = max(i for i in usable if steps[i].change <= calm)
    if kept < len(steps) - 1:
        reason += f"; kept step {kept} of {len(steps) - 1}, where the image had settled best"
        del steps[kept + 1 :], inverse, new
        inverse, _ = iteration.linearise(iteration.evaluate(steps[-1].contrast), steps[-1].level)
    return steps, inverse, reason


def _gain(inverse: Inverse, old: Iterate, new: Iterate) -> tuple[float, bool, bool]:
    """Judge a step by its weighted residuals.

    Returns:
        The new residual over the old; whether it is near the noise; and whether its square
        fell by more than the square of pure noise varies.
    """
    before, after = (np.sum((inverse.weights * iterate.residual) ** 2) for iterate in (old, new))
    variances = (inverse.weights * inverse.noise) ** 2
    # Well below the expected noise, a residual is already overfitted: ask for more.
    chance = np.linalg.norm(variances) * (2 if after < 0.8 * variances.sum() else 1)
    near_noise = after < _NOISE_MARGIN**2 * variances.sum()
    return np.sqrt(after / (before or 1)), near_noise, before - after > chance
