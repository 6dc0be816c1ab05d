"""The grid of an inversion: its default, its cost in memory, and the image's own grid."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..basics.aliases import Array
from ..basics.errors import InputError, require_memory
from ..data import Data
from ..solvers import cosines
from ..solvers.box import Box
from ..solvers.grid import BoxGrid, Grid, MeshGrid, sample
from ..solvers.seam import Solver
from ..surveys.survey import Survey

_DEFAULT_CELLS = {1: (400, 4000), 2: (2500, 40_000), 3: (8000, 110_000)}  # fewest, most
_SATURATION = 2


def default_spacing(survey: Survey, *, bounded: bool = True) -> float:
    """Return a step that follows the sensors and the largest λ, in the survey's own unit."""
    extent = np.array(survey.domain.extent)
    coarsest, finest = (
        (extent.prod() / cells) ** (1 / extent.size) for cells in _DEFAULT_CELLS[extent.size]
    )
    needed = min(
        survey.sensor_width,
        0.7 / np.sqrt(np.abs(survey.lambdas).max() or 1 / coarsest**2),
        coarsest,
    )
    return max(needed, finest) if bounded else needed


def choose_solver(
    survey: Survey, nodes: ArrayLike | None, solver: Solver | None
) -> tuple[Solver, Grid]:
    """Return the solver to work with, and the grid on which the image is wanted.

    Notes:
        Gaussian sensors excite only a band of cosine modes, so every kernel is smooth. Two
        nodes per sensor width give the image to within about 2e-4, and a finer grid would
        only repeat the work. Beyond that density the image is computed at it, and then
        evaluated on the nodes that were asked for.
    """
    domain = survey.domain
    if solver is not None:
        if nodes is not None:
            raise InputError("nodes: give either nodes or a solver, not both")
        ours, theirs = np.array(domain.extent), np.array(solver.grid.extent)
        if ours.shape != theirs.shape or not np.allclose(ours, theirs, rtol=0.02, atol=0):
            raise InputError(f"solver: it spans {theirs.tolist()}, but the survey {ours.tolist()}")
        return solver, solver.grid
    if isinstance(domain, MeshGrid):
        if nodes is not None:
            raise InputError("nodes: this survey has a mesh, whose nodes are used")
        from ..solvers.mesh import Mesh  # scikit-fem is slow to import

        return Mesh(domain.points, domain.triangles), domain

    def counts(spacing: float) -> Array:  # the offset keeps round ratios clear of a tie
        return np.maximum(np.floor(np.array(domain.extent) / spacing + 1.618), 8)

    wanted = BoxGrid.checked(
        domain.extent, counts(default_spacing(survey)) if nodes is None else nodes
    )
    enough = counts(default_spacing(survey, bounded=False) / _SATURATION)
    return Box(domain.extent, np.minimum(wanted.shape, enough)), wanted


def require_room(data: Data, grid: Grid, wanted: Grid, limit: float, *, iterative: bool) -> None:
    """Refuse an inversion whose largest arrays would exceed `limit` gigabytes.

    It is `iterative` if it has to solve in a medium that is not uniform.
    """
    m, n, K = len(data.lambdas), len(data.sensors), sum(len(g.sensors) for g in data.groups)
    reals = 2 if np.iscomplexobj(data.lambdas) else 1
    rows = reals * int(np.count_nonzero(np.triu(data.repeats)))
    require_memory(24.0 * rows**2, limit, f"F: a linear system of {rows} rows")
    fields = 2 * m * (n + 2 * K) + 5 * n
    if iterative:  # further media, the preconditioner, and the basis of an indefinite solve
        fields += 6 * m * n + 320 + n * (10 if reals == 1 and data.lambdas.min() > 0 else 50)
    size = 8.0 * (
        reals * fields * math.prod(grid.shape) + 6 * math.prod(wanted.shape) + 3 * rows**2
    )
    require_memory(size, limit, f"nodes: a grid of {' x '.join(map(str, wanted.shape))} nodes")


def transfer(values: Array, grid: Grid, wanted: Grid, *, smooth: bool = False) -> Array:
    """Evaluate nodal values on the `wanted` grid: by cosines if `smooth`, else linearly."""
    values = values.reshape(grid.shape)
    if grid.shape == wanted.shape:
        return values
    return (
        cosines.resample(values, wanted.shape)
        if smooth
        else sample(values, wanted).reshape(wanted.shape)
    )
