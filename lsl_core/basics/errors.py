"""How the package answers doubtful input: one error, one warning and two common checks."""

import warnings
from typing import Any

import numpy as np

from .aliases import Array

MEMORY_LIMIT = 4.0
"""The default limit, in gigabytes, on the arrays that one file or inversion may allocate."""

_ROUNDED_PART = 1e-14  # an imaginary part this small is what complex arithmetic leaves of zero


class InputError(ValueError):
    """Input that cannot be used. The message names the key or file, and the cause."""


class SurveyWarning(UserWarning):
    """Input that can be used, but whose image may mislead."""


def warn(message: str) -> None:
    """Issue a `SurveyWarning`."""
    warnings.warn(message, SurveyWarning, stacklevel=3)


def numbers(value: object, name: str, *, real: bool = True, gaps: bool = False) -> Array:
    """Return a copy of `value` in double precision, complex only if it has to be.

    Args:
        value: what the user gave.
        name: what to call it in an error.
        real: refuse an imaginary part.
        gaps: let NaN pass, as the mark of a missing value. A masked entry becomes one.
    """
    try:
        array = np.asarray(_unmasked(value))
    except ValueError:
        raise InputError(f"{name}: the rows have different lengths") from None
    if array.dtype.kind not in "biufc":
        what = "text" if array.dtype.kind in "US" else array.dtype.name
        raise InputError(f"{name}: expected numbers, got {what}")
    bad = np.isinf(array) if gaps else ~np.isfinite(array)
    if bad.any():
        where = f" at index {np.argwhere(bad)[0].tolist()}" if array.ndim else ""
        cause = "is masked or not finite" if hasattr(value, "recordmask") else "is not finite"
        raise InputError(f"{name}: the value{where} {cause}")
    if array.dtype.kind == "c":
        array = np.where(np.isnan(array), np.nan, array)
        if np.any(np.abs(array.imag) > _ROUNDED_PART * np.abs(array.real)):
            if real:
                raise InputError(f"{name}: expected real numbers, got complex ones")
            return array.astype(complex)
    return np.array(array.real, dtype=float)


def _unmasked(value: Any) -> Any:
    """Put NaN for masked entries, and fill a sparse matrix; `np.asarray` does neither."""
    if isinstance(value, list | tuple):
        return [_unmasked(item) for item in value]
    if hasattr(value, "recordmask") and value.dtype.kind in "biufc":  # numpy.ma is slow to import
        return np.where(value.mask, np.nan, value.data)
    return value.toarray() if hasattr(value, "toarray") else value


def require_memory(size: float, limit: float, what: str) -> None:
    """Refuse a job of `size` bytes that exceeds `limit` gigabytes, before it allocates."""
    if not limit > 0:
        raise InputError(f"memory_limit: expected a positive number of gigabytes, got {limit}")
    if size > limit * 1e9:
        raise InputError(
            f"{what} would need {size / 1e9:.3g} GB of memory, above the limit of {limit:g} GB "
            "(raise it with --memory-limit or memory_limit=)"
        )
