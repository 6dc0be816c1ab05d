"""The cosine-transform solver for a box in one, two or three dimensions."""

import numpy as np
from numpy.typing import ArrayLike

from ..basics.aliases import Array, Medium
from ..basics.errors import InputError
from . import cosines
from .grid import BoxGrid, sample
from .resolvent import Resolvent
from .seam import Fields


class Box:
    """A spectral solver on [0, extent] with Neumann walls.

    Args:
        extent: the side lengths, 1 to 3 of them.
        nodes: the number of nodes on each axis, walls included.
    """

    def __init__(self, extent: ArrayLike, nodes: ArrayLike) -> None:
        self.grid = BoxGrid.checked(extent, nodes)

    def solve(self, lambdas: Array, sensors: Array, width: float, p: Medium = 0.0) -> Fields:
        """Let each Gaussian sensor transmit at each λ in the medium p."""
        if width < 1e-5 * max(self.grid.extent):
            raise InputError(
                f"sensor_width: {width:g} is below 1e-5 of the longest side of the box"
            )
        grid, resolvent = self.grid, Resolvent(self.grid, sample(p, self.grid))
        series = [
            cosines.gaussian_coefficients(side, centres, width, nodes + int(10 * side / width))
            for side, nodes, centres in zip(grid.extent, grid.shape, sensors.T, strict=True)
        ]
        # The last mode of each axis is aliased on the grid, so it counts as beyond it.
        held = [
            np.pad(s[:, : n - 1], [(0, 0), (0, 1)]) for s, n in zip(series, grid.shape, strict=True)
        ]
        sources = cosines.tensor_rows(held)

        F = self._response_beyond_grid(lambdas, series)
        U = np.empty((2, len(lambdas), *sources.shape), F.dtype)
        for j, lam in enumerate(lambdas):
            u = resolvent(lam, sources)
            for order, field in enumerate([u, resolvent(lam, -u)]):  # (-Δ + p + λ) u' = -u
                F[order, j] += field @ sources.T
                np.divide(
                    cosines.transform(field, grid.shape), np.sqrt(grid.weights), out=U[order, j]
                )
        return Fields(U, F)

    def spacing_at(self, sensors: Array) -> float:
        """Return the longest step of the grid, which is the same everywhere."""
        return self.grid.spacing

    def _response_beyond_grid(self, lambdas: Array, series: list[Array]) -> Array:
        """Sum the part of F that lies in the sensors' modes too fine for the grid.

        With it the background data are exact on any grid. Writing 1 / (|k|^2 + λ) as the
        integral of exp(-(|k|^2 + λ) t) over t > 0 splits the sum into one factor per axis.
        """
        cutoff = (np.pi / self.grid.spacing) ** 2
        if np.abs(lambdas[lambdas.real < 0]).max(initial=0) > cutoff / 2:
            raise InputError("nodes: the grid is too coarse to follow the waves at these lambdas")
        step = 0.3  # of the trapezoid rule in log t, which converges geometrically
        times = np.exp(np.arange(4.5, -45, -step)) / cutoff
        rule = step * times * np.exp(-np.outer(lambdas, times))
        response = 0 * rule[:, :1, None]
        for t, weight in zip(times, rule.T, strict=True):
            held, beyond = np.ones((1, 1)), np.zeros((1, 1))
            for factor, side, nodes in zip(series, self.grid.extent, self.grid.shape, strict=True):
                decayed = factor * np.exp(-t / 2 * cosines.wavenumbers(side, factor.shape[1]) ** 2)
                low, high = decayed[:, : nodes - 1], decayed[:, nodes - 1 :]
                on, off = low @ low.T, high @ high.T
                held, beyond = held * on, beyond * (on + off) + held * off
            response = response + np.multiply.outer([weight, -t * weight], beyond)
        return response
