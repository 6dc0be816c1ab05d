"""The finite-element solver: P1 triangles on any mesh, assembled by scikit-fem."""

import numpy as np
import skfem
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import splu
from skfem.models.poisson import laplace, mass

from ..basics.aliases import Array, Medium
from ..basics.errors import InputError
from .grid import BoxGrid, Grid, MeshGrid, sample
from .seam import Fields, on_eigenvalue


class Mesh:
    """A P1 solver with Neumann walls, on a domain of any shape.

    Args:
        nodes: the coordinates of the mesh nodes, shape (N, 2).
        triangles: the corners of each triangle, counted from 0, shape (T, 3).

    Notes:
        The term p u is integrated with the nodal rule of `grid`, the same rule as in the
        Lippmann-Schwinger equation, which therefore holds exactly for the discrete fields.
    """

    def __init__(self, nodes: ArrayLike, triangles: ArrayLike) -> None:
        self._elements = MeshGrid.checked(nodes, triangles)
        self.grid: Grid = self._elements
        points, corners = self._elements.points, self._elements.triangles
        mesh = skfem.MeshTri(points.T.copy(), corners.T.copy())
        self._basis = skfem.Basis(mesh, skfem.ElementTriP1(), intorder=4)
        self._stiffness, self._mass = laplace.assemble(self._basis), mass.assemble(self._basis)
        self._to_grid = sparse.eye_array(len(points), format="csr")

    @classmethod
    def rectangle(
        cls, extent: ArrayLike, nodes: ArrayLike, quadrature: ArrayLike | None = None
    ) -> "Mesh":
        """Mesh [0, extent] regularly. Images live on `quadrature` nodes, by default `nodes`."""
        lattice = BoxGrid.checked(extent, nodes)
        if len(lattice.shape) != 2:
            raise InputError(f"extent: a triangle mesh needs 2 lengths, got {len(lattice.shape)}")
        nx, ny = lattice.shape
        first = np.arange(nx * ny).reshape(nx, ny)[:-1, :-1].reshape(-1, 1)
        halves = [first + np.array([0, side, ny + 1]) for side in (ny, 1)]
        solver = cls(lattice.points, np.concatenate(halves))
        solver.grid = BoxGrid.checked(extent, nodes if quadrature is None else quadrature)
        solver._to_grid = _interpolation(lattice, solver.grid.points)
        return solver

    @classmethod
    def disk(cls, radius: float = 1.0, refinements: int = 5) -> "Mesh":
        """Mesh the disk around the origin. Each refinement halves the edges."""
        if not radius > 0:
            raise InputError(f"radius: expected a positive length, got {radius}")
        mesh = skfem.MeshTri.init_circle(refinements)
        return cls(radius * mesh.p.T, mesh.t.T)

    def solve(self, lambdas: Array, sensors: Array, width: float, p: Medium = 0.0) -> Fields:
        """Let each Gaussian sensor transmit at each λ in the medium p.

        A sensor with a single coordinate is a line across the domain, at that x.
        """
        loads = np.array([self._load(centre, width) for centre in sensors]).T
        absorption = sparse.diags_array(sample(p, self.grid) * self.grid.weights)
        operator = self._stiffness + self._to_grid.T @ absorption @ self._to_grid
        shape, dtype = (2, len(lambdas), len(sensors)), np.result_type(lambdas, float)
        U = np.empty((*shape, self.grid.weights.size), dtype)
        F = np.empty((*shape, len(sensors)), dtype)
        for j, lam in enumerate(lambdas):
            matrix = (operator + (lam if lam.imag else lam.real) * self._mass).tocsc()
            try:
                factors = splu(matrix, "MMD_AT_PLUS_A", 0.01, options={"SymmetricMode": True})
            except RuntimeError:
                raise on_eigenvalue(lam) from None
            u = factors.solve(loads)
            for order, field in enumerate([u, factors.solve(-self._mass @ u)]):
                U[order, j], F[order, j] = (self._to_grid @ field).T, field.T @ loads
        return Fields(U, F)

    def spacing_at(self, sensors: Array) -> float:
        """Return the longest step next to a sensor: the side of a square of two triangles."""
        elements = self._elements
        centres = elements.points[elements.triangles].mean(axis=1)[:, : sensors.shape[1]]
        nearest = [np.square(centres - sensor).sum(axis=1).argmin() for sensor in sensors]
        return float(np.sqrt(2 * elements.areas[nearest].max()))

    def _load(self, centre: Array, width: float) -> Array:
        """Integrate one sensor against every basis function."""

        def gaussian(v: Array, at: dict[str, Array]) -> Array:
            squared = sum((x - c) ** 2 for x, c in zip(at["x"], centre, strict=False))
            return v * np.exp((np.min(squared) - squared) / (2 * width**2))

        load = skfem.LinearForm(gaussian).assemble(self._basis)
        return load / load.sum()


def _interpolation(lattice: BoxGrid, points: Array) -> sparse.csr_array:
    """Return the matrix that evaluates P1 functions of a regular mesh at `points`."""
    cells, ny = np.array(lattice.shape) - 1, lattice.shape[1]
    position = points / lattice.extent * cells
    cell = np.minimum(position.astype(int), cells - 1)
    s, t = (position - cell).T
    first = cell[:, 0] * ny + cell[:, 1]
    columns = np.c_[first, first + np.where(s > t, ny, 1), first + ny + 1]
    values = np.c_[1 - np.maximum(s, t), np.abs(s - t), np.minimum(s, t)]
    starts = np.arange(0, values.size + 1, 3)
    return sparse.csr_array((values.ravel(), columns.ravel(), starts))
