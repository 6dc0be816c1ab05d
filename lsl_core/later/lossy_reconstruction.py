"""The guarded door to LSL with losses: its steps, with checks before and after them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..forward.grid import BoxGrid
from ..inputs import Array, InputError, numbers, warn
from ..own_data.arrays import relative_noise
from .losses import LossyImage, lossy_image, lossy_model, rotated_waves
from .lossy_line import line_grid, simulate_lossy
from .lossy_poles import fitted_poles

# The rotation is repeated so many times. The image then hardly changes any more.
_ROTATIONS = 3
# A mode counts as in the band if the frequencies pass it by this fraction of the modes' spacing.
_BAND_MARGIN = 0.25
# The background is taken from the top three modes, so there must be more.
_FEWEST_MODES = 4
# The poles of a mode are fixed only by so many complex data, values or derivatives.
_DATA_PER_MODE = 3.5
# The nodes must follow twice as many modes as the band holds, with a few to each half period.
_NODES_PER_MODE = 6
# Re D may fall below 0 by so many standard deviations of the noise.
_DEVIATIONS = 5.0
# Noise that was not stated may lower it by this fraction of |D|.
_UNSTATED_NOISE = 0.05
# An image that leaves more of the background's misfit is not to be trusted.
_POOR_MISFIT_RATIO = 0.08
# A misfit below this, in the reflection coefficient, is too small to judge by.
_NEGLIGIBLE_MISFIT = 1e-4


def reconstruct_lossy(
    s: ArrayLike,
    D: ArrayLike,
    dD: ArrayLike | None,
    *,
    travel_time: float,
    nodes: int,
    noise: float | None = 0.0,
) -> LossyImage:
    """Image the loss r and the reflectivity κ of a line, from its data at one end.

    In travel time x, w' + κw + sv = 0 and v' - κv + (r + s)w = 0, with v(0) = 1 and w(T) = 0.

    Args:
        s: the Laplace frequencies iω, with ω > 0. They must cover a band from near 0, with two
            or more to each π / T; or four or more, if dD is None. Four and eight are better.
        D: the data w(0) at each.
        dD: their s-derivative; None if only values were measured.
        travel_time: T, from one end of the line to the other.
        nodes: so many, evenly spaced from 0 to T.
        noise: the relative error of the data.

    Returns:
        A `LossyImage`, with `loss` and `reflectivity` on the nodes `x`, and the steps behind them.

    Warns:
        SurveyWarning: if a simulation of the image does not give the data.

    Examples:
        >>> s = 1j * np.pi * (np.arange(40) + 0.5) / 4
        >>> fields = simulate_lossy(s, lambda x: 1 + x, 0, travel_time=1, nodes=401)
        >>> image = reconstruct_lossy(s, fields.D, fields.dD, travel_time=1, nodes=101)
        >>> image.loss[[25, 50, 75]].round(2)
        array([1.25, 1.5 , 1.75])
    """
    grid = line_grid(travel_time, nodes)
    level = relative_noise(noise)
    s, data = _checked_data(s, D, dD, level)
    modes = _modes_in_band(s, data, grid)

    all_poles, level = fitted_poles(s, data, level)
    poles = all_poles.strongest(2 * modes, band=modes * np.pi / grid.extent[0])
    if len(poles.a) < 2 * modes:
        raise InputError(
            f"D: it shows {len(poles.a)} poles, where a line of this travel_time has {2 * modes} "
            f"in the band. Strong loss or noise (here about {level:.1g}) can hide a pole. "
            "Or else the travel_time is too long, or has another unit than 1 / s"
        )

    model = lossy_model(s, data, poles, grid)
    image = lossy_image(model, model.waves)
    for _ in range(_ROTATIONS):
        image = lossy_image(model, rotated_waves(model, image.loss))
    return _checked_image(image, level)


def _checked_data(s: object, D: object, dD: object, noise: float) -> tuple[Array, Array]:
    """Return s by rising frequency, and D and dD at it, shape (2, m)."""
    points = numbers(s, "s", real=False).ravel()
    values = numbers(D, "D", real=False).ravel()
    slopes = np.nan * values if dD is None else numbers(dD, "dD", real=False).ravel()
    if not points.size == values.size == slopes.size:
        raise InputError(f"D, dD: expected one value of each for the {points.size} values of s")
    if not points.size or np.any(points.imag <= 0) or np.any(points.real < 0):
        raise InputError("s: expected iω with ω > 0, or such values with a real part above 0")
    order = np.argsort(points.imag)
    if np.any(np.diff(points[order]) == 0):
        raise InputError("s: list each value once")
    tolerance = max(_DEVIATIONS * noise, _UNSTATED_NOISE)
    if np.any(values.real < -tolerance * np.abs(values)):
        raise InputError(
            "D: the data are not passive, since Re D < 0 means that the line gives energy back. "
            "Check their sign, and state the noise"
        )
    return points[order], np.array([values, slopes], complex)[:, order]


def _modes_in_band(s: Array, data: Array, grid: BoxGrid) -> int:
    """Count the modes, which lie near ω = (j + ½) π / T, or refuse too thin a sampling of them."""
    positions = s.imag * grid.extent[0] / np.pi
    modes = int(positions[-1] + 0.5 - _BAND_MARGIN)
    if modes < _FEWEST_MODES:
        raise InputError(
            f"s: too few frequencies; they reach {modes} modes of the line, and {_FEWEST_MODES} "
            "are needed. The modes lie π / travel_time apart, so check the unit of both"
        )
    count = np.count_nonzero(~np.isnan(data))
    widest_gap = np.diff(positions, prepend=0).max()
    if count < _DATA_PER_MODE * modes or widest_gap > 1:
        raise InputError(
            f"s: too few frequencies for the {modes} modes in their band. From 0 on, each step of "
            "π / travel_time needs two with dD, or four without it"
        )
    if grid.shape[0] < _NODES_PER_MODE * modes:
        raise InputError(f"nodes: {modes} modes need at least {_NODES_PER_MODE * modes}")
    return modes


def _checked_image(image: LossyImage, noise: float) -> LossyImage:
    """Simulate the image, and warn if it does not explain the data."""
    model = image.model
    (travel_time,) = model.grid.extent
    simulated = simulate_lossy(
        model.s, image.loss, image.reflectivity, travel_time=travel_time, nodes=image.x.size
    )

    def misfit(D: Array) -> float:
        """Compare reflection coefficients, which unlike D stay bounded next to a pole."""
        difference = (1 - D) / (1 + D) - (1 - model.data[0]) / (1 + model.data[0])
        return float(np.sqrt(np.mean(np.abs(difference) ** 2)))

    ours = misfit(simulated.D)
    ratio = ours / max(misfit(model.background.D), _NEGLIGIBLE_MISFIT)
    if not (ratio <= _POOR_MISFIT_RATIO or ours <= max(noise, _NEGLIGIBLE_MISFIT)):
        warn(
            f"D: the image leaves {ratio:.0%} of the background's misfit, so it may be wrong. "
            f"Strong loss (here about {model.mean_loss * travel_time:.2g} over the line) "
            f"or noise (about {noise:.1g}) can hide a pole of the data. Check the travel_time too"
        )
    return replace(image, misfit_ratio=ratio)
