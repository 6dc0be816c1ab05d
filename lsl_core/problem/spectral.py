"""One inverse problem: standard data, a solver, and the background that they are set against."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..basics.aliases import Array, Medium, Progress
from ..basics.errors import InputError, require_memory
from ..data import Data, standardise
from ..internal import Truncation, internal_solutions
from ..solvers.grid import Grid, sample
from ..solvers.seam import Fields, Solver
from ..surveys.survey import Survey
from ..system import Rows, System
from .calibration import remove_gains
from .discretisation import choose_solver, require_room, transfer
from .refusals import refuse_eigenvalues, refuse_wrong_signs, refuse_wrong_sizes


@dataclass(frozen=True, eq=False)
class Problem:
    """All that a reconstruction may see. The true medium is not part of it.

    Attributes:
        data: the measurements.
        solver: the discretisation.
        width: the width of the sensors.
        p0: the known background medium at the solver's nodes.
        background: the fields in that medium.
        memory_limit: the gigabytes that the reconstruction may allocate.
    """

    data: Data
    solver: Solver
    width: float
    p0: Array
    background: Fields
    memory_limit: float

    @cached_property
    def rows(self) -> Rows:
        """The measurement behind each row of a linear system."""
        return Rows.of(self.data)

    @property
    def F0(self) -> Array:
        """The background data: measured if there are any, else computed."""
        return self.background.F if self.data.F0 is None else self.data.F0

    @cached_property
    def scattered(self) -> Array:
        """The right-hand side F0 - F, row by row."""
        return self.rows.pick(self.F0 - self.data.F)

    @cached_property
    def spread(self) -> Array:
        """The standard deviation of each row per unit of relative noise."""
        size = np.abs(self.data.F)
        if self.data.F0 is not None:
            size = np.hypot(size, np.abs(self.data.F0))
        return self.rows.spread(size) / np.sqrt(self.rows.spread(self.data.repeats))

    @cached_property
    def born(self) -> System:
        """The system in which the background's fields stand in for the medium's."""
        return self.linearised(self.background)

    @cached_property
    def sensitivity(self) -> Array:
        """How strongly the data respond to p at each node of the background, from 0 to 1."""
        return self.born.sensitivity()

    def linearised(self, fields: Fields) -> System:
        """Return the derivative of F0 - F with respect to p, at the medium with `fields`."""
        return System(self.rows, fields.U[:, :, :0], fields.U, self.solver.grid.weights)

    def lsl(self, models: Sequence[Truncation], *, corrected: bool = True) -> System:
        """Return the system whose internal solutions come from reduced models."""
        return self.with_internal(
            internal_solutions(self.data, models, self.background, corrected=corrected)
        )

    def cheated(self, p_true: Medium | None) -> System:
        """Return the system with the exact internal solutions, which only a cheat can know."""
        if p_true is None:
            raise InputError('p_true: missing, and the "cheated" method needs it')
        K = self.rows.table[3].max() + 1
        return self.with_internal(
            self.solver.solve(self.data.lambdas, self.data.sensors[:K], self.width, p_true).U
        )

    def with_internal(self, U: Array) -> System:
        """Return the system for given internal solutions of the first sensors."""
        return System(self.rows, U, self.background.U, self.solver.grid.weights)

    def rytov(self) -> Array:
        """Return the right-hand side F0 log(F0 / F) of the Rytov approximation.

        Where the logarithm fails, because F is missing or has turned against F0, the row
        keeps Born's F0 - F.
        """
        (F, dF), (F0, dF0) = self.data.F, self.F0
        with np.errstate(all="ignore"):
            phase = np.log(F0 / F)
            side = np.stack([F0 * phase, dF0 * (phase + 1) - F0 * dF / F])
            valid = np.isfinite(side) & ((F0 / F).real > 0)
        return self.rows.pick(np.where(valid, side, self.F0 - self.data.F))

    def misfit(self, residual: Array, weights: Array) -> float:
        """Return the weighted size of a residual, as a share of that of F0 - F."""
        whole = np.linalg.norm(weights * self.scattered)
        return float(np.linalg.norm(weights * residual) / whole) if whole else 0.0

    def image(self, contrast: Array, wanted: Grid, *, smooth: bool) -> Array:
        """Return the whole medium, background included, on the `wanted` grid."""
        grid = self.solver.grid
        return transfer(contrast, grid, wanted, smooth=smooth) + transfer(self.p0, grid, wanted)

    def report(self, models: Sequence[Truncation], method: str) -> dict[str, Any]:
        """Say what was found in the data and used, with sensors numbered as in the survey."""
        data = self.data
        modelled = [sensor for model in models for sensor in model.group.sensors]
        without_rom = ~np.isin(self.rows.table[3:], modelled).any(axis=0)
        return {
            "rows": len(self.rows),
            "sensors": len(data.sensors),
            "groups": [sorted(data.labels[group.sensors].tolist()) for group in data.groups],
            "rom_ranks": [model.rank for model in models],
            "rom_sensors": [sorted(data.labels[m.group.sensors].tolist()) for m in models],
            "born_rows": int(without_rom.sum()) if method == "lsl" else 0,
            "calibrated": data.F0 is not None,
        }


def set_up(
    survey: Survey,
    nodes: ArrayLike | None,
    solver: Solver | None,
    memory_limit: float,
    progress: Progress,
    *,
    needs_rom: bool,
    refine: bool = False,
) -> tuple[Problem, Grid]:
    """Check a survey and solve for its background. Also return the grid of the image."""
    m, n = len(survey.lambdas), len(survey.sensors)
    require_memory(100.0 * m * n**2, memory_limit, f"sensors: the data matrix of {n} sensors")
    data = standardise(survey)
    if needs_rom and not data.groups:
        raise InputError(
            "F: no collocated data. LSL needs a sensor that hears itself, with F[j, a, a] and "
            "dF[j, a, a] both measured; the methods born and rytov do without"
        )
    solver, wanted = choose_solver(survey, nodes, solver)
    known = 0.0 if survey.p_background is None else survey.p_background
    require_room(data, solver.grid, wanted, memory_limit, iterative=refine or np.ptp(known) > 0)
    progress(f"solving for the background on {' x '.join(map(str, solver.grid.shape))} nodes")
    p0 = sample(known, solver.grid, "p_background")
    background = solver.solve(data.lambdas, data.sensors, survey.sensor_width, p0)
    refuse_eigenvalues(data.lambdas, background, solver.grid)
    refuse_wrong_sizes(data, background)
    refuse_wrong_signs(data)
    data = remove_gains(data, background.F)
    return Problem(data, solver, survey.sensor_width, p0, background, memory_limit), wanted
