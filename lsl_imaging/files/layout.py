"""Restoring the shapes of the file contract from the shapes that people save.

What fits no shape of the contract is returned as it is, for the survey to refuse.
"""

from collections.abc import Mapping

import numpy as np

from lsl_core.inputs import Array, InputError, numbers

from ..surveys.passivity import violation
from ..surveys.survey import DATA_KEYS

ERROR_KEYS = ("F_deviation", "dF_deviation", "noise_modes")

# A reading wins if its flaw (by how much a mass matrix fails to be positive) is small, and
# the other's is clearly larger, and more than rounding.
_SMALL_FLAW, _CLEARLY, _ROUNDING = 0.1, 10, 1e-3


def vector(values: Array, key: str, *, real: bool = True) -> Array:
    """Accept a scalar, a row or a column of numbers."""
    if values.squeeze().ndim > 1:
        raise InputError(f"{key}: expected a list of values, got shape {values.shape}")
    return numbers(values.ravel(), key, real=real)


def texts(values: Array) -> list[str]:
    """Accept text as strings or as bytes."""
    return [v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values.flat]


def table(values: Array, *widths: int) -> Array:
    """Accept a table with one row per item, its transpose, or a single row or column.

    Its rows have one of the `widths`, of which the first that fits is taken.
    """
    values = values.squeeze()
    for width in widths:
        if values.ndim < 2 and width in (1, values.size):
            return values.reshape(-1, width)
        if values.ndim == 2 and width in values.shape:
            return values if values.shape[1] == width else values.T
    return np.atleast_2d(values)


def choice(arrays: Mapping[str, Array], key: str, meanings: Mapping[int, str]) -> int | None:
    """Return the value of a key that settles an ambiguity, if the file has it."""
    if key not in arrays:
        return None
    given = vector(arrays[key], key).tolist()
    if len(given) != 1 or given[0] not in meanings:
        expected = " or ".join(f"{value} ({meaning})" for value, meaning in meanings.items())
        raise InputError(f"{key}: expected {expected}, got {given}")
    return int(given[0])


def _stated_axis(arrays: Mapping[str, Array]) -> int | None:
    """Return the axis of the data along which the file says that λ, or time, runs."""
    return choice(arrays, "lambda_axis", {0: "first", -1: "last"})


def _readings(values: Array, length: int, arrays: Mapping[str, Array]) -> dict[int, Array]:
    """Return the ways to read data, by the axis (0 or -1) that holds their `length` values.

    Each has the shape (length, rows, columns), or (length, C) if `arrays` lists channels.
    With one axis dropped, the other is taken for the receivers. By reciprocity, taking it
    for the transmitters would give the same image.
    """
    axes = 2 if "channels" in arrays else 3
    if values.ndim > axes:
        values = values.squeeze()
    if length == 1 and (values.ndim < axes or axes == 2):
        moved = {0: values[None] if axes == 3 else values.reshape(1, -1)}
    else:
        moved = {axis: np.moveaxis(values, axis, 0) for axis in (0, -1) if values.ndim}
    found = {
        axis: v.reshape(len(v), *(1,) * (axes - v.ndim), *v.shape[1:])
        for axis, v in moved.items()
        if v.ndim <= axes and len(v) == length
    }
    if "channels" in arrays:
        return {axis: v for axis, v in found.items() if v.shape[1] == len(arrays["channels"])}
    return {axis: v for axis, v in found.items() if max(v.shape[1:]) <= len(arrays["sensors"])}


def time_first(arrays: Mapping[str, Array], key: str) -> Array:
    """Return the record under `key` with time as its first axis."""
    options = _readings(arrays[key], arrays["times"].size, arrays)
    axis = -1 if _stated_axis(arrays) == -1 and -1 in options else next(iter(options), 0)
    return options.get(axis, arrays[key])


def lambda_first(arrays: Mapping[str, Array], lambdas: Array) -> dict[str, Array]:
    """Return the data and their errors with λ as their first axis."""
    stored = {
        key: numbers(arrays[key], key, real=False, gaps=True)
        for key in (*DATA_KEYS, *ERROR_KEYS)
        if key in arrays
    }
    F, m = stored["F"], len(lambdas)
    axis = _stated_axis(arrays)
    if axis is None:
        axis = _lambda_axis(F, stored.get("dF"), lambdas, arrays)

    def arranged(values: Array) -> Array:
        options = _readings(values, m, arrays)
        return options.get(0 if m == 1 and axis not in options else axis, values)

    found = {key: arranged(values) for key, values in stored.items() if key in DATA_KEYS}
    for key in {"F_deviation", "dF_deviation"} & set(stored):
        found[key] = _deviation(stored[key], F.shape, found["F"].shape, key)
        if found[key].shape == F.shape:
            found[key] = arranged(found[key])
    if (modes := stored.get("noise_modes")) is not None:
        one_mode, lengths = (2, *F.squeeze().shape), modes.squeeze().shape
        if one_mode in (lengths, lengths[1:]):
            parts = [arranged(part) for part in modes.reshape(-1, *F.shape)]
            modes = np.reshape(parts, (-1, 2, *found["F"].shape))
        found["noise_modes"] = modes
    return found


def _deviation(values: Array, stored: tuple[int, ...], proper: tuple[int, ...], key: str) -> Array:
    """Spread errors over the `stored` shape of F, or put one value per λ on its axis."""
    m, lengths = proper[0], values.squeeze().shape
    if lengths == tuple(length for length in stored if length != 1):
        return values.reshape(stored)
    if lengths == (m,) and values.ndim < len(proper):
        if m in proper[1:]:
            raise InputError(f"{key}: {m} values could go by λ or by sensor; give the shape of F")
        return values.reshape(m, *(1,) * (len(proper) - 1))
    try:
        return np.broadcast_to(values if lengths else values.item(), stored)
    except ValueError:
        return values


def _lambda_axis(F: Array, dF: Array | None, lambdas: Array, arrays: Mapping[str, Array]) -> int:
    """Decide whether λ runs along the first (0) or the last (-1) axis of the data.

    If the shape allows both, physics decides: only the right reading gives each sensor's
    collocated data a positive mass matrix. Failing that, data with all their axes follow the
    contract.
    """
    m, channels = len(lambdas), arrays.get("channels")
    parts = [_readings(part, m, arrays) for part in (F, dF) if part is not None]
    options = parts[0]
    if len(options) < 2 or (dF is not None and F.shape != dF.shape):
        return next(iter(options), 0)
    if np.array_equal(options[0], options[-1], equal_nan=True):
        return 0

    def flaw(axis: int) -> float:
        data = np.stack([part[axis] for part in parts])
        own = data.diagonal(0, 2, 3) if channels is None else data[..., np.equal(*channels.T)]
        whole = [sensor for sensor in np.moveaxis(own, -1, 0) if np.isfinite(sensor).all()]
        return max((violation(lambdas, sensor) for sensor in whole), default=np.inf)

    def wins(ours: float, theirs: float) -> bool:
        return ours < min(theirs / _CLEARLY, _SMALL_FLAW) and theirs > _ROUNDING

    first, last = flaw(0), flaw(-1)
    if wins(last, first):
        return -1
    if F.shape == options[0].shape or wins(first, last):
        return 0
    raise InputError(
        f"F: shape {F.shape} is ambiguous, since λ could run along either axis. Save F and dF "
        f"with three axes, ({m}, rows, columns), or add the key lambda_axis: "
        "0 for the first axis, -1 for the last"
    )
