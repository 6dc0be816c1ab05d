"""LSL on a line with losses: its loss and its reflectivity, from one end.

The idea is that of Zimmerling et al. (2025): a complex-symmetric Lanczos process turns the poles of
the data into internal waves. We had only their abstract, so the choice of the poles, the
background, the regulariser and the rotation are ours. The equations are those of `lossy_line`.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..forward.grid import BoxGrid, norms
from ..inputs import Array
from ..lippmann_schwinger import derivative_kernel, value_kernel
from .lossy_line import LossyFields, simulate_lossy
from .lossy_poles import Poles, uniform_line_poles

# The top pairs of poles feel only the mean of the medium. So many of them give its loss.
_PAIRS_FOR_LOSS = 3
# So many of them give the shift of the poles beyond the band.
_PAIRS_FOR_SHIFT = 2
# Each unknown is a sum of so many cosines for each mode in the band.
_COSINES_PER_MODE = 2.3
# A cosine of so many half periods for each mode is given half the weight of a constant.
_HALF_WEIGHT = 0.5
# Tikhonov's damping is this fraction of the largest singular value.
_DAMPING = 0.003


@dataclass(frozen=True, eq=False)
class LossyModel:
    """All that `lossy_model` computes. A 0 marks what belongs to the background.

    Attributes:
        s: the m Laplace frequencies.
        data: D and its s-derivative, shape (2, m).
        grid: the N nodes.
        poles: the 2n measured ones, and `poles0` the background's in the same band.
        mean_loss: the loss r0 of the background, which has no reflectivity.
        background: its waves and its data.
        T: the complex-symmetric tridiagonal matrix of the data, and `T0` that of the background.
        waves: the internal waves, indexed [value or s-derivative, w or v, s, node].
    """

    s: Array
    data: Array
    grid: BoxGrid
    poles: Poles
    poles0: Poles
    mean_loss: float
    background: LossyFields
    T: Array
    T0: Array
    waves: Array


@dataclass(frozen=True, eq=False)
class LossyImage:
    """All that `lossy_image` computes.

    Attributes:
        loss: r on the nodes of the model's grid.
        reflectivity: κ on them.
        model: the poles, the Lanczos matrices and the internal waves behind the image.
        waves: those that stood in the equations.
        matrix: the scaled equations for the cosines of r - r0 and of κ.
        rhs: their right-hand side.
        singular_values: of that matrix, over the largest.
        misfit_ratio: the image's misfit over the background's, once it has been simulated.
    """

    loss: Array
    reflectivity: Array
    model: LossyModel
    waves: Array
    matrix: Array
    rhs: Array
    singular_values: Array
    misfit_ratio: float | None = None

    @property
    def x(self) -> Array:
        """The nodes, from 0 to the travel time."""
        return self.model.grid.axes[0]


def lossy_model(s: Array, data: Array, poles: Poles, grid: BoxGrid) -> LossyModel:
    """Generate the internal waves from the poles of D ≈ Σ y / (s + a).

    With P = diag(y) Q from Lanczos, and the background's modes Φ0 in place of the true ones::

        (w, v) = (w0, v0) + [(1 / (s + a))' P - (1 / (s + a0))' P0] P0' Φ0
    """
    (travel_time,) = grid.extent
    n = len(poles.a) // 2
    mean_loss = max(2 * poles.a[-2 * _PAIRS_FOR_LOSS :].real.mean(), 0)
    background = simulate_lossy(s, mean_loss, 0, travel_time=travel_time, nodes=grid.shape[0])

    # The measured poles are continued by as many of the background's, shifted to join them.
    theta = (np.arange(2 * n) + 0.5) * np.pi / travel_time
    poles0 = uniform_line_poles(theta[:n], mean_loss, travel_time)
    top = slice(-2 * _PAIRS_FOR_SHIFT, None)
    shift = np.mean(np.abs(poles.a[top]) ** 2 - np.abs(poles0.a[top]) ** 2)
    beyond = uniform_line_poles(np.sqrt(theta[n:] ** 2 + shift), mean_loss, travel_time)
    continued = poles.joined(beyond)
    continued0 = uniform_line_poles(theta, mean_loss, travel_time)

    Q, T = complex_symmetric_lanczos(continued)
    Q0, T0 = complex_symmetric_lanczos(continued0)
    P = continued.y[:, None] * Q
    P0 = continued0.y[:, None] * Q0

    theta_of_pole = np.repeat(theta, 2)
    phase = np.outer(theta_of_pole, grid.axes[0])
    v_over_w = -theta_of_pole / continued0.a
    modes0 = np.array([np.cos(phase), v_over_w[:, None] * np.sin(phase)])
    basis0 = P0.T @ modes0  # It stands in for the unknown P' Φ.
    change = continued.terms(s) @ P - continued0.terms(s) @ P0
    waves = background.waves + change[:, None] @ basis0
    return LossyModel(s, data, grid, poles, poles0, mean_loss, background, T, T0, waves)


def complex_symmetric_lanczos(poles: Poles) -> tuple[Array, Array]:
    """Return Q with Q' diag(y) Q = I, and the tridiagonal T = Q' diag(y a) Q.

    This is Lanczos on diag(a) from a vector of ones, in the form Σ y p q, which has no conjugate
    and no definite sign. The squared norms alternate in sign, as w and v take turns.
    """
    size = len(poles.a)
    Q = np.zeros((size, size), complex)
    q = np.ones(size, complex)
    for step in range(size):
        for _ in range(2):  # The second pass removes what rounding has left.
            q = q - Q @ (Q.T @ (poles.y * q))
        squared_norm = np.sum(poles.y * q**2).real
        Q[:, step] = q / np.sqrt(complex(squared_norm))
        q = poles.a * Q[:, step]
    return Q, Q.T @ ((poles.y * poles.a)[:, None] * Q)


def lossy_image(model: LossyModel, waves: Array) -> LossyImage:
    """Solve D0 - D = ∫ (r - r0) w w0 - κ (w v0 + v w0) dx, and its s-derivative, for r and κ.

    Args:
        model: gives the data and the background.
        waves: what stands in for w and v. LSL takes ``model.waves``, Born
            ``model.background.waves``, and the cheated image those of `simulate_lossy`.
    """
    weights = model.grid.weights
    w, v = waves.swapaxes(0, 1)
    w0, v0 = model.background.waves.swapaxes(0, 1)
    for_loss = _kernels(w, w0)
    for_reflectivity = -_kernels(w, v0) - _kernels(v, w0)
    scattered = np.array([model.background.D, model.background.dD]) - model.data

    # Each row is divided by the norms of its waves, as in the paper's method.
    size = np.hypot(norms(w, weights), norms(v, weights))
    size0 = np.hypot(norms(w0, weights), norms(v0, weights))
    scales = _kernels(size, size0)

    cosines = _weighted_cosines(model)
    kernels = np.array([for_loss, for_reflectivity]) * weights / scales[..., None]
    rows = np.concatenate(kernels @ cosines.T, axis=-1).reshape(scales.size, -1)
    sides = np.ravel(scattered / scales)
    has_row = ~np.isnan(sides)
    matrix = np.concatenate([rows[has_row].real, rows[has_row].imag])
    rhs = np.concatenate([sides[has_row].real, sides[has_row].imag])

    left, sigma, right = np.linalg.svd(matrix, full_matrices=False)
    damped_inverse = sigma / (sigma**2 + (_DAMPING * sigma[0]) ** 2)
    coefficients = (damped_inverse * (rhs @ left)) @ right
    contrast, reflectivity = coefficients.reshape(2, -1) @ cosines
    loss = model.mean_loss + contrast
    return LossyImage(loss, reflectivity, model, waves, matrix, rhs, sigma / sigma[0])


def rotated_waves(model: LossyModel, loss: Array) -> Array:
    """Correct the internal waves for a loss that is not uniform, which Lanczos spreads evenly.

    With α = ½ ∫ (r - mean r) dx from 0 to x, they are (w cosh α - v sinh α, v cosh α - w sinh α).
    """
    grid = model.grid
    excess = loss - np.average(loss, weights=grid.weights)
    integral = np.r_[0, np.cumsum(excess[1:] + excess[:-1])] * grid.spacing / 2
    alpha = integral / 2
    swapped = model.waves[:, ::-1]
    return model.waves * np.cosh(alpha) - swapped * np.sinh(alpha)


def _kernels(u: Array, u0: Array) -> Array:
    """Return the product of two waves and its derivative, given each with its own."""
    return np.array([value_kernel(u[0], u0[0]), derivative_kernel(*u, *u0)])


def _weighted_cosines(model: LossyModel) -> Array:
    """Return the functions of which r - r0 and κ are sums, shape (count, N)."""
    modes = len(model.poles.a) // 2
    half_periods = np.arange(round(_COSINES_PER_MODE * modes))[:, None]
    fractions = np.linspace(0, 1, model.grid.shape[0])
    weights = 1 / (1 + (half_periods / (_HALF_WEIGHT * modes)) ** 2)
    return weights * np.cos(np.pi * half_periods * fractions)
