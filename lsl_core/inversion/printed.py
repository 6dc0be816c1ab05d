"""The reconstruction as the paper prints it (sections 2.3, 3.3 and 4).

There is no background correction, no model of the rows' errors and no prior, and the system
is projected on its dominant eigenvectors. Value and derivative rows have different units, so
unless they are scaled, this recipe depends on the unit of length.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..basics.aliases import Array, Progress, silent
from ..basics.errors import MEMORY_LIMIT, InputError, require_memory
from ..fitting.direct import Options, reduced
from ..fitting.evidence import LOWEST_LEVEL
from ..fitting.selection import weigh
from ..fitting.tikhonov import cell_sides, image, uncertainty
from ..fitting.truncation import TruncatedSVD
from ..internal import truncations
from ..problem.preparation import set_up
from ..problem.rows import ErrorModel
from ..problem.spectral import Problem
from ..results.result import Result
from ..rom import snapshots
from ..solvers.seam import Solver
from ..surveys.survey import Survey
from .outcome import result_on
from .request import check_choice, check_flags

_PER_ROW_PAIR = 24.0  # bytes: the Gram matrix, its eigenvectors and their workspace


def invert_as_printed(
    survey: Survey,
    *,
    method: str = "lsl",
    cut: float | None = None,
    unit_rows: bool = False,
    background_basis: bool = False,
    nodes: ArrayLike | None = None,
    solver: Solver | None = None,
    memory_limit: float = MEMORY_LIMIT,
    progress: Progress = silent,
) -> Result:
    """Image the medium by the paper's recipe, which is meant for exact data.

    Args:
        survey: the domain, the array and its data.
        method: "lsl", "born" or "cheated", as for `invert`.
        cut: keep the singular values above this share of the largest. The paper gives no
            value; by default it is the cut at which the image's norm has settled best.
        unit_rows: scale each row to norm 1 first. The paper is silent on this. Without it,
            the rows of the smallest λ outweigh the rest, which harms Born most.
        background_basis: expand p in the background solutions, as the paper does in 1D.
        nodes: as for `invert`.
        solver: as for `invert`.
        memory_limit: as for `invert`.
        progress: as for `invert`.

    Returns:
        The image. Its `report` also lists the "singular_values", over the largest. Its
        uncertainty is its rms distance from the media that Born's rows find likely.
    """
    check_choice("method", method, ("lsl", "born", "cheated"))
    check_flags(unit_rows=unit_rows, background_basis=background_basis)
    if not isinstance(survey, Survey):
        raise InputError("survey: the paper's recipe needs spectral data; use invert")
    if cut is not None and not LOWEST_LEVEL <= cut < 1:
        raise InputError(f"cut: expected a value from 1e-7 to below 1, got {cut}")
    problem, wanted = set_up(
        survey, nodes, solver, memory_limit, progress, needs_rom=method == "lsl"
    )
    data, grid, d = problem.data, problem.solver.grid, problem.scattered
    require_memory(_PER_ROW_PAIR * d.size**2, memory_limit, f"F: a linear system of {d.size} rows")

    models = []
    if method == "lsl":  # the full model, or the largest whose M is positive definite
        models = [
            t for group in data.groups for t in truncations(data, group, problem.background)[-1:]
        ]
        system = problem.lsl(models, corrected=False)
    else:
        system = problem.cheated(survey.p_true) if method == "cheated" else problem.born
    system = replace(system, symmetric=False)
    scales = system.row_norms() if unit_rows else np.ones(len(d))
    svd = TruncatedSVD(system, scales, _background_basis(problem) if background_basis else None)
    cut = cut or svd.settled_cut(d)
    contrast, density = svd.solve(d, cut)

    natural = problem.born.scales
    signal = np.linalg.norm(d / natural)
    residual = np.linalg.norm((d - system.apply(contrast)) / natural)
    return result_on(
        survey,
        grid,
        wanted,
        contrast,
        problem.p0,
        sensitivity=problem.sensitivity,
        resolution=cell_sides(density, grid.weights, grid.dimension),
        uncertainty=_uncertainty(problem, survey, contrast),
        misfit=float(residual / signal) if signal else 0.0,
        settings={
            "method": method,
            "as_printed": True,
            "unit_rows": bool(unit_rows),
            "background_basis": bool(background_basis),
            "regularisation": float(cut),
            "nodes": list(wanted.shape),
            "solver": type(problem.solver).__name__,
        },
        report=problem.report(models, method) | {"singular_values": svd.relative_values.tolist()},
    )


def _uncertainty(problem: Problem, survey: Survey, contrast: Array) -> Array:
    """Return the rms distance of an image from the media that the error model finds likely."""
    model = ErrorModel(problem, survey.noise or 0.0)
    linear = model.born()
    evidence, _ = weigh(linear, reduced(linear, model.prior, Options()))
    return np.hypot(uncertainty(evidence), contrast - image(evidence, linear.side))


def _background_basis(problem: Problem) -> Array:
    """Return the background solutions of all sensors, in which p is then expanded."""
    return snapshots(problem.data.lambdas, problem.background.U[0])
