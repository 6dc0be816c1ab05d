"""Restoring the shapes of the file contract from the shapes that people save."""

import numpy as np

from ..basics.aliases import Array
from ..basics.errors import InputError
from ..rom import build_rom, positivity


def vector(values: Array, key: str) -> Array:
    """Accept a scalar, a row or a column."""
    if values.squeeze().ndim > 1:
        raise InputError(f"{key}: expected a list of values, got shape {values.shape}")
    return values.ravel()


def table(values: Array, columns: int) -> Array:
    """Accept a table with one row per item, its transpose, or a single row or column."""
    values = values.squeeze()
    if values.ndim < 2 and columns in (1, values.size):
        return values.reshape(-1, columns)
    return (
        values.T if values.ndim == 2 and values.shape[0] == columns != values.shape[1] else values
    )


def readings(values: Array, m: int, n: int) -> dict[str, Array]:
    """Return the ways to read an array as (m, rows, columns), by where that puts the m-axis.

    With one axis dropped, the other is taken for the receivers. By reciprocity, taking it
    for the transmitters would give the same image.
    """
    if values.ndim > 3:
        values = values.squeeze()
    if m == 1 and values.ndim < 3:
        found = {"first": np.atleast_2d(values)[None]}
    elif 1 <= values.ndim <= 3:
        moved = {"first": values, "last": np.moveaxis(values, -1, 0)}
        found = {
            where: v.reshape(len(v), *(1,) * (3 - v.ndim), *v.shape[1:])
            for where, v in moved.items()
        }
    else:
        found = {}
    return {where: v for where, v in found.items() if len(v) == m and max(v.shape[1:]) <= n}


def lambda_axis(F: Array, dF: Array, lambdas: Array, n: int) -> str:
    """Decide whether λ runs along the "first" or the "last" axis of the data.

    If the shape allows both, physics decides: only the right reading gives each sensor's
    own echo a positive mass matrix. Failing that, three axes follow the contract.
    """
    options, slopes = readings(F, len(lambdas), n), readings(dF, len(lambdas), n)
    if len(options) < 2 or F.shape != dF.shape:
        return next(iter(options), "first")
    if np.array_equal(options["first"], options["last"], equal_nan=True):
        return "first"
    first, last = (_implausibility(lambdas, np.stack([options[w], slopes[w]])) for w in options)
    if last < min(first / 10, 0.1) and first > 1e-3:
        return "last"
    if F.ndim == 3 or (first < min(last / 10, 0.1) and last > 1e-3):
        return "first"
    raise InputError(
        f"F: shape {F.shape} is ambiguous, since λ could run along either axis. Save F and dF "
        f"with three axes, ({len(lambdas)}, rows, columns), or add the key lambda_axis: "
        "0 for the first axis, -1 for the last"
    )


def _implausibility(lambdas: Array, F: Array) -> float:
    """Return how far from positive the worst mass matrix of a single echo is."""
    _, distinct = np.unique(lambdas.real + 1j * np.abs(lambdas.imag), return_index=True)
    echoes = [F[:, distinct, a, a, None, None] for a in range(min(F.shape[2:]))]
    whole = [echo for echo in echoes if np.isfinite(echo).all()]
    return max(
        (max(-positivity(build_rom(lambdas[distinct], echo)), 0) for echo in whole), default=np.inf
    )
