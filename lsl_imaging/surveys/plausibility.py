"""Refusing numbers that no instrument has measured."""

import numpy as np

from lsl_core.inputs import Array, InputError

_LARGEST = 1e60  # beyond any system of units, and yet its fourth power does not overflow
_OUTLYING = 10  # times the largest other entry


def refuse_overflow(values: Array, key: str) -> None:
    """Refuse numbers that are too large to compute with."""
    if (largest := np.fmax.reduce(np.abs(values), axis=None, initial=0)) > _LARGEST:
        raise InputError(f"{key}: its largest entry is {largest:.3g}, too large to compute with")


def refuse_fill_values(values: Array, key: str) -> None:
    """Refuse a number such as -9999 that stands for a gap in data whose first axis is λ or time.

    It is the least or the greatest entry. Either it fills a whole channel, or it is a whole
    number far outside data that are not.
    """
    real = values.real
    for extreme in (np.fmin, np.fmax):
        fill = extreme.reduce(real, axis=None, initial=0)
        is_fill = real == fill
        is_other = ~is_fill & ~np.isnan(real)
        if abs(fill) < 1 or not is_other.any():
            continue
        largest = np.abs(real).max(where=is_other, initial=0)
        is_outlier = abs(fill) > _OUTLYING * largest and fill % 1 == 0
        fills_channel = len(real) > 2 and is_fill.all(axis=0).any()
        if fills_channel or (is_outlier and np.any(real % 1, where=is_other)):
            raise InputError(
                f"{key}: {fill:g}, as at index {np.argwhere(is_fill)[0].tolist()}, looks like a "
                "fill value for what was not measured; put NaN in its place, or in HDF5 declare "
                "it as _FillValue"
            )
