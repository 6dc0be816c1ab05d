"""Checks of the data against physics, for what makes an inversion pointless."""

from itertools import cycle

import numpy as np

from ..basics.aliases import Array
from ..basics.errors import InputError
from ..data import Data
from ..rom import build_rom, positivity
from ..solvers.grid import Grid
from ..solvers.seam import EIGENVALUE_GAP, Fields, on_eigenvalue
from ..surveys.survey import DATA_KEYS
from ..system import norms


def refuse_eigenvalues(lambdas: Array, background: Fields, grid: Grid) -> None:
    """Refuse a λ on an eigenvalue of the background: |U| / |dU/dλ| is the distance to it."""
    value, slope = norms(background.U, grid.weights)
    lowest = grid.weights.sum() ** (-2 / grid.dimension)
    for lam, distance in zip(lambdas, (value / slope).min(axis=1), strict=True):
        if not distance > EIGENVALUE_GAP * max(abs(lam), lowest):
            raise on_eigenvalue(lam)


def refuse_wrong_sizes(data: Data, background: Fields) -> None:
    """Refuse data that are many orders of magnitude off what any medium would give."""
    leeway = 1e12 if data.F0 is None else 1e40  # a calibrated instrument has units of its own
    listed = [*data.F] if data.F0 is None else [*data.F, *data.F0]
    for key, values, expected in zip(DATA_KEYS, listed, cycle(background.F)):
        ours, theirs = (np.abs(v[~np.isnan(values)]).max(initial=0) for v in (values, expected))
        if not theirs / leeway <= ours <= theirs * leeway:
            raise InputError(
                f"{key}: its largest entry is {ours:.3g}, against {theirs:.3g} for the "
                "computed background; check the units"
            )


def refuse_wrong_signs(data: Data) -> None:
    """Refuse collocated data that would give a solution a negative squared norm."""
    for key, F in (("F", data.F), ("F0", data.F0)):
        if F is None:
            continue
        for group in data.groups:
            lambdas = data.lambdas[group.lambdas]
            for sensor in group.sensors:
                if problem := _wrong_sign(lambdas, F[:, group.lambdas, sensor, sensor], key):
                    raise InputError(f"{problem} (sensor {data.labels[sensor]})")


def _wrong_sign(lambdas: Array, echo: Array, key: str) -> str | None:
    """Describe what is wrong with the signs of one sensor's own echo, shape (2, m)."""
    real = lambdas.imag == 0
    if not echo.any():
        return f"{key}: a sensor's own echo is zero; if it was not measured, set it to NaN"
    positive = real & (lambdas.real > 0)
    if positive.any() and np.all(echo[0, positive].real < 0):
        return f"{key}: wrong sign; at a λ > 0 it is positive where a sensor hears itself"
    if np.any(wrong := ~real & (echo[0].imag > 0.1 * np.abs(echo[0]))):
        return (
            f"{key}: its imaginary part has the sign of that of λ = {lambdas[wrong][0]:g}, where "
            "the opposite is due; conjugate the data or lambdas"
        )
    as_given, flipped = (
        positivity(build_rom(lambdas, (echo * [[1], [s]])[..., None, None])) for s in (1, -1)
    )
    if np.any(echo[1, real].real >= 0) or (as_given < -0.2 and flipped > as_given / 10):
        return (
            f"d{key}: wrong sign; it must be d{key}/dλ, which at a real λ is negative where a "
            "sensor hears itself"
        )
    return None
