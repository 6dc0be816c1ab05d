"""Tikhonov regularisation under a lower bound, solved in its small dual space."""

import numpy as np

from ..basics.aliases import Array
from ..basics.errors import warn

_MAX_STEPS = 500


def bounded_tikhonov(
    A: Array, d: Array, damping: float, lower: Array, guess: Array | None = None
) -> Array:
    """Minimise |A z - d|^2 + damping^2 |z|^2 over z >= lower.

    Args:
        A: a wide matrix.
        d: the right-hand side.
        damping: a positive weight.
        lower: the bound on each entry; -inf for none.
        guess: an earlier solution, whose free entries start the iteration.

    Notes:
        The solution is z = max(A'c, lower), where c solves A z + damping^2 c = d. That is
        the gradient of a convex, piecewise quadratic function with one unknown per row.
        Newton's method ends exactly once it has found which entries are free.
    """
    ridge = damping**2 * np.eye(len(d))

    def newton_target(free: Array) -> Array:
        columns = A[:, free]
        return np.linalg.solve(columns @ columns.T + ridge, d - A @ np.where(free, 0, lower))

    free = np.ones(A.shape[1], bool) if guess is None else guess > lower
    c = newton_target(free)
    z = c @ A
    for _ in range(_MAX_STEPS):
        if np.array_equal(z > lower, free):
            break
        free = z > lower
        dc = newton_target(free) - c
        dz = dc @ A
        t = _line_minimum(z, dz, lower, dc @ (damping**2 * c - d), damping**2 * dc @ dc)
        c, z = c + t * dc, z + t * dz
        if t * np.linalg.norm(dz) <= 1e-9 * np.linalg.norm(z):
            break
    else:
        warn("nonnegative: the constrained solver did not converge; the image is approximate")
    return np.maximum(z, lower)


def _line_minimum(z: Array, dz: Array, lower: Array, offset: float, curvature: float) -> float:
    """Return the step in (0, 1] at which the dual function stops falling, by bisection."""

    def slope(t: float) -> float:
        return dz @ np.maximum(z + t * dz, lower) + offset + t * curvature

    low, high = 0.0, 1.0
    if slope(high) > 0:
        while high - low > 0.02 * high > 1e-14:
            middle = (low + high) / 2
            low, high = (low, middle) if slope(middle) > 0 else (middle, high)
    return high
