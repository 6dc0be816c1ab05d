"""The forward problem of a line with losses, in travel time x from 0 to T.

With the loss r and the reflectivity κ = (ln Z)' / 2 of the impedance Z, the two waves obey::

    w' + κ w + s v = 0,    v' - κ v + (r + s) w = 0,    v(0) = 1,    w(T) = 0.

The data are D(s) = w(0), usually at s = iω.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..forward.grid import BoxGrid, sample
from ..inputs import Array, Medium, number, numbers


@dataclass(frozen=True, eq=False)
class LossyFields:
    """The waves in a line at m values of s.

    Attributes:
        waves: shape (2, 2, m, N), indexed [value or s-derivative, w or v, s, node].
    """

    waves: Array

    @property
    def D(self) -> Array:
        """The data w(0), shape (m,)."""
        return self.waves[0, 0, :, 0]

    @property
    def dD(self) -> Array:
        """Their s-derivative."""
        return self.waves[1, 0, :, 0]


def simulate_lossy(
    s: ArrayLike, loss: Medium, reflectivity: Medium, *, travel_time: float, nodes: int
) -> LossyFields:
    """Solve for the waves in a line, exactly for a medium that is uniform between two nodes.

    Args:
        s: the m Laplace frequencies.
        loss: r, as a number, an array that spans the line evenly, or a function of x.
        reflectivity: κ, in the same way.
        travel_time: T.
        nodes: so many, evenly spaced from 0 to T.

    Examples:
        An empty line has D = tanh(sT).

        >>> fields = simulate_lossy([0.5], 0, 0, travel_time=2, nodes=11)
        >>> print(f"{fields.D[0].real:.6f} {np.tanh(1):.6f}")
        0.761594 0.761594
    """
    s = numbers(s, "s", real=False).ravel().astype(complex)
    grid = line_grid(travel_time, nodes)
    r = _between_nodes(sample(loss, grid, "loss"))
    kappa = _between_nodes(sample(reflectivity, grid, "reflectivity"))

    # The state at a node holds w, v and their s-derivatives. It starts at the far end, where
    # w = 0 and v = 1, and is carried to the near one, cell by cell.
    state = np.zeros((len(r) + 1, s.size, 4, 1), complex)
    state[-1, :, 1] = 1
    for cell in reversed(range(len(r))):
        state[cell] = _backward_step(s, r[cell], kappa[cell], grid.spacing) @ state[cell + 1]
    waves, slopes = state[..., 0].T.reshape(2, 2, s.size, -1)

    # Dividing by v(0) meets the boundary condition there, and the quotient rule follows it.
    v_at_0 = waves[1, :, :1]
    waves = waves / v_at_0
    return LossyFields(np.array([waves, (slopes - waves * slopes[1, :, :1]) / v_at_0]))


def line_grid(travel_time: float, nodes: int) -> BoxGrid:
    """Return evenly spaced nodes from 0 to the travel time."""
    return BoxGrid.checked(number(travel_time, "travel_time"), nodes)


def _between_nodes(values: Array) -> Array:
    return (values[1:] + values[:-1]) / 2


def _backward_step(s: Array, r: float, kappa: float, step: float) -> Array:
    """Return the matrix that takes w, v and their s-derivatives one step back, shape (m, 4, 4).

    It is exp(step A) = cosh(step q) + A sinh(step q) / q, where (w, v)' = -A (w, v) and A² = q².
    """
    s = s[:, None, None]
    swap = np.array([[0, 1], [1, 0]])
    A = np.array([[kappa, 0], [r, -kappa]]) + s * swap
    q_squared = kappa**2 + s * (s + r)
    z = step * np.sqrt(q_squared)
    cosh = np.cosh(z)
    sinh_over_q = step * np.sinc(1j * z / np.pi)
    exponential = cosh * np.eye(2) + sinh_over_q * A

    # The quotient tends to step³ / 3 where q is so small that rounding would spoil it.
    is_small = np.abs(z) < 1e-4
    quotient = (step * cosh - sinh_over_q) / np.where(is_small, 1, q_squared)
    quotient[is_small] = step**3 / 3
    slope = (s + r / 2) * (step * sinh_over_q * np.eye(2) + quotient * A) + sinh_over_q * swap
    return np.block([[exponential, np.zeros_like(slope)], [slope, exponential]])
