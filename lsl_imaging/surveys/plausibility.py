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
    for extreme in (np.fmin, np.fmax):
        fill = extreme.reduce(values.real, axis=None, initial=0)
        is_fill = values.real == fill
        if abs(fill) < 1 or is_fill.all():
            continue
        others = values.real[~is_fill & ~np.isnan(values)]
        fills_channel = len(values) > 2 and others.size and is_fill.all(axis=0).any()
        is_outlier = fill % 1 == 0 and abs(fill) > _OUTLYING * np.abs(others).max(initial=0)
        if fills_channel or (is_outlier and np.any(others % 1)):
            raise InputError(
                f"{key}: {fill:g}, as at index {np.argwhere(is_fill)[0].tolist()}, looks like a "
                "fill value for what was not measured; put NaN in its place, or in HDF5 declare "
                "it as _FillValue"
            )
