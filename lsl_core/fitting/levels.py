"""Row weights and damping, chosen from the data alone.

A level of regularisation is a damping divided by the largest singular value.
"""

import numpy as np

from ..basics.aliases import Array
from .tikhonov import Operator, Spectrum

TYPICAL_LEVEL = 3e-3
"""The level that suits the usual error of the internal solutions."""

_LEVELS = 0.3 * 10 ** (-np.arange(56) / 10)
# The slope that counts as running away. At the top levels even a true image grows fast.
_RUNAWAY_SLOPES = np.select([_LEVELS > 0.2, _LEVELS > 0.03], [np.inf, 0.35], 0.25)


def weigh_noise(operator: Operator, d: Array, noise: Array, level: float) -> tuple[Spectrum, float]:
    """Turn down the rows whose noise exceeds the model error that `level` stands for.

    Args:
        operator: the scaled system.
        d: its scaled right-hand side.
        noise: the standard deviation of each entry of `d`.
        level: the error of the model, as a level of regularisation.

    Returns:
        The spectrum of the reweighted system, and the level that its noise alone calls for.

    Notes:
        If z is white with deviation s, a row with noise e is best damped by e / s. A
        cautious image gives s: its squared norm is s^2 per degree of freedom.
    """
    spectrum, top = operator.spectrum, operator.spectrum.values[0]
    if not d.any():
        return spectrum, 0.0

    def weights_for(noise_levels: Array, model_level: float) -> Array:
        return model_level / np.hypot(model_level, noise_levels)

    cautious, damping = 1e-2, np.array([1e-2 * top])
    deviation = np.linalg.norm(d) / np.linalg.norm(spectrum.values)
    for _ in range(2):
        if np.max(noise / deviation / top) > 0.1 * cautious:
            spectrum = operator.weighted(weights_for(noise / deviation / top, cautious))
        deviation = spectrum.solution_norms(d, damping)[0] / np.sqrt(
            spectrum.resolved(damping[0]).sum()
        )
    noise_levels = noise / (2 * deviation * top)  # the cautious image falls short by about half
    if noise_levels.max() < 1e-3 * level:
        return operator.spectrum, 0.0
    weights = weights_for(noise_levels, level)
    return operator.weighted(weights), float(np.sqrt(np.mean((weights * noise_levels) ** 2)))


def choose_level(spectrum: Spectrum, d: Array, top: float, least: float) -> float:
    """Return the level, not below `least`, at which the image's norm has settled best.

    As the damping falls, the norm first grows towards that of the medium, then rests, and
    then runs away as errors come through. The rest is where the slope of log |z| against
    log level is least; of two similar rests, the deeper one holds the sharper image. If even
    that is shallow, the linear model is poor, and depth earns no preference.
    """
    if not d.any():
        return TYPICAL_LEVEL
    step = 2
    below, above = (spectrum.solution_norms(d, top * _LEVELS * f) for f in (1 / step, step))
    slope = np.log(below / above) / np.log(step**2)
    runaway = (slope > _RUNAWAY_SLOPES) & (np.gradient(slope) > 0)
    allowed = ~np.maximum.accumulate(runaway) & (0.9 * least <= _LEVELS)
    bold, cautious = (
        _LEVELS[np.argmin(np.where(allowed, slope * _LEVELS**lean, np.inf))] for lean in (0.2, 0)
    )
    return float(bold if bold < 0.03 else cautious)
