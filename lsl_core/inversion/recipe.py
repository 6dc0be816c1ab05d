"""The parts of the paper's recipe that `invert_as_printed` and `Steps` share."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..basics.aliases import Array, Progress
from ..basics.errors import InputError, require_memory
from ..fitting.direct import Options, reduced
from ..fitting.evidence import LOWEST_LEVEL
from ..fitting.selection import weigh
from ..fitting.tikhonov import cell_sides, image, uncertainty
from ..fitting.truncation import TruncatedSVD
from ..internal import Truncation, truncations
from ..problem.preparation import set_up
from ..problem.rows import ErrorModel
from ..problem.spectral import Problem
from ..results.result import Result
from ..rom import snapshots
from ..solvers.grid import Grid
from ..solvers.seam import Solver
from ..surveys.survey import Survey
from ..system import System
from .outcome import result_on
from .request import check_flags

PRINTED_METHODS = ("lsl", "born", "cheated")

_PER_ROW_PAIR = 24.0  # bytes: the Gram matrix, its eigenvectors and their workspace


@dataclass(frozen=True)
class Projection:
    """The choices that the paper leaves open, checked. `invert_as_printed` describes them."""

    cut: float | None = None
    unit_rows: bool = False
    background_basis: bool = False

    def __post_init__(self) -> None:
        check_flags(unit_rows=self.unit_rows, background_basis=self.background_basis)
        if self.cut is not None and not LOWEST_LEVEL <= self.cut < 1:
            raise InputError(f"cut: expected a value from 1e-7 to below 1, got {self.cut}")


@dataclass(frozen=True, eq=False)
class Recipe:
    """A survey with its background solved, from which any number of images can be made."""

    survey: Survey
    problem: Problem
    wanted: Grid
    memory_limit: float

    @classmethod
    def of(
        cls,
        survey: Survey,
        nodes: ArrayLike | None,
        solver: Solver | None,
        memory_limit: float,
        progress: Progress,
        *,
        needs_rom: bool,
    ) -> "Recipe":
        """Check a survey and solve for its background."""
        if not isinstance(survey, Survey):
            raise InputError("survey: the paper's recipe needs spectral data; use invert")
        found = set_up(survey, nodes, solver, memory_limit, progress, needs_rom=needs_rom)
        return cls(survey, *found, memory_limit)

    @cached_property
    def models(self) -> list[Truncation]:
        """Each group's full ROM, or its largest whose M is positive definite."""
        data, background = self.problem.data, self.problem.background
        return [t for group in data.groups for t in truncations(data, group, background)[-1:]]

    def system(self, method: str) -> System:
        """Return the rows of one of the `PRINTED_METHODS`."""
        problem = self.problem
        if method == "lsl":
            return problem.lsl(self.models, corrected=False)
        return problem.cheated(self.survey.p_true) if method == "cheated" else problem.born

    def decompose(self, system: System, projection: Projection) -> TruncatedSVD:
        """Return the singular value decomposition of a system's upper triangle."""
        problem, count = self.problem, len(system.rows)
        what = f"F: a linear system of {count} rows"
        require_memory(_PER_ROW_PAIR * count**2, self.memory_limit, what)
        system = replace(system, symmetric=False)
        scales = system.row_norms() if projection.unit_rows else np.ones(count)
        if not projection.background_basis:
            return TruncatedSVD(system, scales)
        return TruncatedSVD(system, scales, snapshots(problem.data.lambdas, system.U0[0]))

    def image(self, system: System, method: str, projection: Projection) -> Result:
        """Solve a system, and describe the image as that of `method`."""
        problem, svd = self.problem, self.decompose(system, projection)
        grid, d = problem.solver.grid, problem.scattered
        cut = projection.cut or svd.settled_cut(d)
        contrast, density = svd.solve(d, cut)

        natural = problem.born.scales
        signal = np.linalg.norm(d / natural)
        residual = np.linalg.norm((d - svd.system.apply(contrast)) / natural)
        likeliest, spread = self._likely_media
        return result_on(
            self.survey,
            grid,
            self.wanted,
            contrast,
            problem.p0,
            sensitivity=problem.sensitivity,
            resolution=cell_sides(density, grid.weights, grid.dimension),
            uncertainty=np.hypot(spread, contrast - likeliest),
            misfit=float(residual / signal) if signal else 0.0,
            settings={
                "method": method,
                "as_printed": True,
                "unit_rows": bool(projection.unit_rows),
                "background_basis": bool(projection.background_basis),
                "regularisation": float(cut),
                "nodes": list(self.wanted.shape),
                "solver": type(problem.solver).__name__,
            },
            report=problem.report(self.models if method == "lsl" else [], method)
            | {"singular_values": svd.relative_values.tolist()},
        )

    @cached_property
    def _likely_media(self) -> tuple[Array, Array]:
        """The mean and the deviation of the media that the error model finds likely."""
        model = ErrorModel(self.problem, self.survey.noise or 0.0)
        linear = model.born()
        evidence, _ = weigh(linear, reduced(linear, model.prior, Options()))
        return image(evidence, linear.side), uncertainty(evidence)
