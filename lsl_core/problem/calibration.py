"""Calibration: comparing data with the same instrument's measurement of the background."""

from dataclasses import replace

import numpy as np

from ..basics.aliases import Array
from ..basics.errors import InputError
from ..data import Data


def remove_gains(data: Data, model: Array) -> Data:
    """Divide out a gain for each pair of sensors, if gains explain why F0 is not the model's.

    Subtracting F0 cancels an instrument's offsets, but not its gains. These are fitted to
    dF0, which an offset or a sensor's exact shape hardly touches.
    """
    if data.F0 is None:
        return data
    size = np.sqrt(np.abs(model[1].diagonal(axis1=1, axis2=2)))
    weight = ~np.isnan(data.F0[1]) / (size[:, :, None] * size[:, None, :])
    expected, measured = weight * model[1], weight * np.nan_to_num(data.F0[1])
    power = np.sum(np.abs(expected) ** 2, axis=0)
    heard = power > 1e-16
    gain = np.where(heard, np.sum(expected.conj() * measured, axis=0).real / (power + ~heard), 1)
    if np.linalg.norm(measured - gain * expected) >= 0.3 * np.linalg.norm(measured - expected):
        return data
    if not gain.all():
        a, b = data.labels[np.argwhere(gain == 0)[0]]
        raise InputError(f"dF0: zero between sensors {a} and {b}; mark a dead channel with NaN")
    return replace(data, F=data.F / gain, F0=data.F0 / gain)
