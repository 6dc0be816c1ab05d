"""Checks of the data against physics and against the solver, before any image is made."""

from __future__ import annotations

import numpy as np

from ..forward.geometry import onto_domain
from ..forward.grid import Grid
from ..forward.sensors import SensorList
from ..inputs import Array, InputError, warn
from ..rom import build_rom, positivity
from .image_checks import allowed_spike, spikes

__all__ = [
    "allowed_spike",
    "check_entries",
    "check_places",
    "check_reference",
    "check_roles",
    "refuse_wrong_signs",
    "spikes",
]

# Noise may give this fraction of a datum the wrong sign, or make it imaginary.
_NOISY_PHASE = 0.1
# Noise does not explain a lower eigenvalue of M at unit diagonal.
_INDEFINITE = -0.2
# The sign of dF is to blame if turning it leaves less than this fraction of that eigenvalue.
_LEFT_BY_TURNING = 0.1
# A coarse grid does not move most entries by this fraction.
_OTHER_MODEL = 0.2
# F and F0 are swapped if F is so many times closer to the solver's background.
_SWAPPED = 3.0
# A reading below this fraction of its two sensors' own may be rounding, or an instrument's floor.
_FAINT = 1e-3
# No medium raises a reading by this factor more than it raises the sources' own.
_IMPOSSIBLE_GROWTH = 10.0


def refuse_wrong_signs(lambdas: Array, collocated: Array, key: str, sensor: int) -> None:
    """Refuse one sensor's own data, shape (2, m), if they deny that |U|² is positive.

    That norm is -dF/dλ at a real λ, and -Im F / Im λ at a complex one. NaN passes.
    """
    F, dF = collocated
    is_real = lambdas.imag == 0
    is_damped = is_real & (lambdas.real > 0)
    margin = _NOISY_PHASE * np.abs(F)
    cause = ""
    if not F.any():
        cause = "a collocated entry is zero; if it was not measured, set it to NaN"
    elif is_damped.any() and np.all(F[is_damped].real < 0):
        cause = f"wrong sign, or swapped with d{key}; at a λ > 0 a collocated entry is positive"
    elif np.any(np.where(is_real, np.abs(F.imag) > margin, np.real(F) == F)):
        cause = "a collocated entry must be real at a real λ, and complex at a complex one"
    elif np.any(F.imag * np.sign(lambdas.imag) > margin):
        cause = "its imaginary part must oppose that of λ; conjugate the data or lambdas"
    elif np.any(dF[is_real].real >= 0) or _is_definite_only_if_turned(lambdas, F, dF):
        key = f"d{key}"
        cause = "wrong sign; if your equation has -λu, negate it and lambdas both"
    if cause:
        raise InputError(f"{key}: {cause} (sensor {sensor})")


def _is_definite_only_if_turned(lambdas: Array, F: Array, dF: Array) -> bool:
    def least_eigenvalue(slope: Array) -> float:
        block = np.nan_to_num([F, slope])[..., None, None]
        block = np.where(np.imag(lambdas)[:, None, None] == 0, block.real, block)
        return positivity(build_rom(lambdas, block))

    if np.isnan(F).all():
        return False
    as_given = least_eigenvalue(dF)
    return as_given < _INDEFINITE and as_given < least_eigenvalue(-dF) / _LEFT_BY_TURNING


def check_places(sensors: SensorList, grid: Grid) -> None:
    """Warn of sensors that lack a coordinate, or lie outside the domain."""
    placed = np.flatnonzero(~np.isnan(sensors.widths))
    if not placed.size:
        return
    if sensors.centres.shape[1] < grid.dimension:
        warn(
            f"sensors: they lack a coordinate in this {grid.dimension}D domain, so each is taken "
            "to be a line across it. If they are not, give their depth too"
        )
        return
    _, is_outside = onto_domain(grid, sensors.centres[placed])
    outside = placed[is_outside]
    if outside.size:
        warn(
            f"sensors: those numbered {outside.tolist()} lie outside the domain or in a hole of "
            f"it, the first at {sensors.centres[outside[0]].tolist()}. Check the origin and the "
            "unit of their coordinates"
        )


def check_reference(F0: Array, computed: Array) -> None:
    """Warn if a measured background is too far from the computed one to cancel its error."""
    is_clear = np.minimum(np.abs(F0), np.abs(computed)) > _FAINT * _own_size(computed)
    is_clear |= np.eye(F0.shape[-1], dtype=bool) & ~np.isnan(F0)
    is_far = np.abs(F0 - computed) > _OTHER_MODEL * np.abs(computed)

    # Other walls or another background show only at the λ whose fields reach furthest.
    furthest = np.abs(computed[1]).sum(axis=(1, 2)).argmax()
    is_far &= is_clear
    is_mostly_far = is_far.sum() > is_clear.sum() / 2
    is_far_there = is_far[:, furthest].sum() > is_clear[:, furthest].sum() / 2
    is_damped = np.all(computed[0].real.diagonal(axis1=1, axis2=2) > 0)
    if is_mostly_far or (is_damped and is_far_there):
        warn(
            "F0: it is far from the solver's own; check the gain, the units, the boundary "
            "condition, the background and the order of the sensors"
        )


def check_roles(F: Array, F0: Array, computed: Array) -> None:
    """Warn if the data look more like the background than their reference does.

    Two grids agree best on the derivatives, or without these on the changes from one λ to the next.
    """
    size = _own_size(computed)
    differences = np.abs([F - computed, F0 - computed]) / size
    if np.isnan(differences[:, 1]).all():
        differences = np.abs(np.diff([F - computed, F0 - computed], axis=2)) / size[:, 1:]
    else:
        differences = differences[:, 1]
    of_data, of_reference = np.nansum(differences.reshape(2, -1), axis=1)
    if _SWAPPED * of_data < of_reference:
        warn(
            "F, F0: they seem to be swapped, since F is far closer to the solver's background "
            "than F0 is. The image then has the wrong sign"
        )


def check_real(lambdas: Array, F: Array) -> None:
    """Warn if the values between two sensors, shape (m, n, n), are far from real at a real λ."""
    at_real_lambdas = F[lambdas.imag == 0]
    is_between_two = ~np.eye(F.shape[-1], dtype=bool)
    between = np.nan_to_num(at_real_lambdas[:, is_between_two])
    if np.abs(between.imag).sum() > _NOISY_PHASE * np.abs(between).sum():
        warn("F: complex at real lambdas, where a real p gives real data; its real part is used")


def check_entries(lambdas: Array, F: Array, F0: Array, is_placed: Array) -> None:
    """Warn of readings that no medium gives. F and F0 hold the values, shape (m, n, n).

    At a λ above the resonances, the field of a Gaussian or a point is positive in any medium.
    Of complex λ and other sensors only the size can be judged, and among the resonances neither.
    """
    size = _own_size(F0)
    is_between_two = ~np.eye(len(is_placed), dtype=bool) & ~np.isnan(F)
    is_clear = is_between_two & (np.abs(F0) > _FAINT * size)
    is_damped = (lambdas.imag == 0) & (lambdas.real >= 0) & np.all(F0.real > -_FAINT * size, (1, 2))
    is_positive = is_damped[:, None, None] & np.outer(is_placed, is_placed)

    own_growth = np.abs(F / size).diagonal(axis1=1, axis2=2)
    growth = np.fmax.reduce(own_growth, axis=1, initial=1)[:, None, None]
    usual = np.where(is_positive, np.abs(F0) + _FAINT * size, size)
    is_judged = is_between_two & (is_damped | (lambdas.imag != 0))[:, None, None]
    too_large = np.argwhere(is_judged & (np.abs(F) > _IMPOSSIBLE_GROWTH * growth * usual))

    dead = _sensors_where_all(F == 0, is_clear)
    is_opposed = np.real(F * F0.conj()) < 0
    reversed_ = _sensors_where_all(is_opposed, is_clear & np.outer(is_placed, is_placed))
    negative = np.argwhere(is_positive & is_clear & (F.real < -np.abs(F0)))
    if dead:
        warn(f"F: the sensors {dead} read only zeros; mark a dead receiver with NaN")
    elif reversed_:
        warn(f"F: the sensors {reversed_} read with the wrong sign; check their polarity")
    elif too_large.size or negative.size:
        j, a, b = np.concatenate([too_large, negative])[0]
        count = len({*map(tuple, too_large), *map(tuple, negative)}) // 2
        warn(
            f"F: no medium explains {count} of its entries, such as F[{j}, {a}, {b}] = "
            f"{F[j, a, b]:.4g}, where the background has {F0[j, a, b]:.4g}. Mark a lost entry "
            "with NaN, and check that the sensors and lambdas are listed in the order of the data"
        )


def _sensors_where_all(holds: Array, is_judged: Array) -> list[int]:
    """Return the sensors at all of whose judged entries something holds."""
    found = np.all(holds | ~is_judged, axis=(0, 1)) & is_judged.any(axis=(0, 1))
    return np.flatnonzero(found).tolist()


def _own_size(F: Array) -> Array:
    """Return the root of each entry's two sensors' own data, in the shape of F."""
    own = np.sqrt(np.abs(F.diagonal(axis1=-2, axis2=-1)))
    return own[..., :, None] * own[..., None, :]
