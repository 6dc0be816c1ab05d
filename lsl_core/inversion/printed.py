"""The reconstruction as the paper prints it (sections 2.3, 3.3 and 4).

There is no background correction, no model of the rows' errors and no prior, and the system
is projected on its dominant eigenvectors. Value and derivative rows have different units, so
unless they are scaled, this recipe depends on the unit of length.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from ..basics.aliases import Array, Progress, silent
from ..basics.errors import MEMORY_LIMIT, InputError
from ..fitting.levels import choose_level
from ..fitting.tikhonov import Operator, resolution
from ..internal import truncations
from ..problem.discretisation import transfer
from ..problem.spectral import Problem, set_up
from ..results.result import Result
from ..rom import snapshots
from ..solvers.seam import Solver
from ..surveys.survey import Survey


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
            value; by default it is chosen from the data, by the rule of `invert`.
        unit_rows: scale each row to norm 1 first. The paper is silent on this. Without it,
            the rows of the smallest λ outweigh the rest, which harms Born most.
        background_basis: expand p in the background solutions, as the paper does in 1D.
        nodes: as for `invert`.
        solver: as for `invert`.
        memory_limit: as for `invert`.
        progress: as for `invert`.
    """
    if method not in ("lsl", "born", "cheated"):
        raise InputError(f"method: expected one of lsl, born, cheated, got {method!r}")
    if cut is not None and not 1e-7 <= cut < 1:
        raise InputError(f"cut: expected a value from 1e-7 to below 1, got {cut}")
    problem, wanted = set_up(
        survey, nodes, solver, memory_limit, progress, needs_rom=method == "lsl"
    )
    data, grid, d = problem.data, problem.solver.grid, problem.scattered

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
    operator = Operator(system, scales, np.ones(grid.weights.size), progress)
    if background_basis:
        operator = _InBackgroundBasis.of(operator, problem)

    top = operator.spectrum.values[0]
    cut = cut or choose_level(operator.spectrum, d / scales, top, 1e-6)
    kept = operator.spectrum.above(cut * top)
    contrast = operator.medium(operator.combine(kept.multipliers(d / scales, 0.0)))
    return Result(
        p=problem.image(contrast, wanted, smooth=True),
        grid=wanted,
        sensitivity=transfer(problem.sensitivity, grid, wanted),
        resolution=transfer(resolution(operator, kept, 0.0, grid.dimension), grid, wanted),
        misfit=problem.misfit(d - system.apply(contrast), 1 / system.scales),
        settings={
            "method": method,
            "as_printed": True,
            "unit_rows": bool(unit_rows),
            "background_basis": bool(background_basis),
            "regularisation": float(cut),
            "nodes": list(wanted.shape),
            "solver": type(problem.solver).__name__,
        },
        report=problem.report(models, method),
    )


@dataclass(frozen=True, eq=False)
class _InBackgroundBasis(Operator):
    """The operator for media in the span of the background solutions of all sensors."""

    basis: Array = field(kw_only=True)

    @classmethod
    def of(cls, operator: Operator, problem: Problem) -> "_InBackgroundBasis":
        from scipy.linalg import orth  # slow to import

        V0 = snapshots(problem.data.lambdas, problem.background.U[0])
        unknowns = operator.unknown(V0)
        basis = orth((unknowns / np.linalg.norm(unknowns, axis=1, keepdims=True)).T)
        return cls(operator.system, operator.scales, operator.prior, basis=basis)

    def blocks(self, task: str) -> Iterator[tuple[slice, Array]]:
        pieces = [(nodes, block @ self.basis[nodes]) for nodes, block in super().blocks(task)]
        reduced = np.sum([piece for _, piece in pieces], axis=0)
        for nodes, _ in pieces:
            yield nodes, reduced @ self.basis[nodes].T
