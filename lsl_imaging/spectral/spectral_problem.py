"""One inverse problem: standard data, a solver, and the background that they are set against."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from lsl_core.forward.grid import sample
from lsl_core.forward.solver import Fields, Solver
from lsl_core.inputs import Array, InputError, Medium
from lsl_core.lippmann_schwinger import System

from ..solvers.box import Box
from ..solvers.responses import respond
from .data import Data, DataRows
from .groups import Truncation, solutions_of_groups

_TRIAL_TOLERANCE = 1e-7  # no ROM is built from a trial medium, but late steps fit this closely


@dataclass(frozen=True, eq=False)
class Problem:
    """All that a reconstruction may see. The true medium is not part of it.

    Attributes:
        data: the measurements.
        solver: the discretisation.
        width: the width of the sensors.
        p0: the background medium at the solver's nodes.
        background: the fields in that medium, with F by channel.
        offset: the uniform part of `p0` that was fitted rather than known.
        scattering: a fitted factor on the scattering of light, which divides the Laplacian.
        tolerance: the relative residual of the fields in a trial medium.
    """

    data: Data
    solver: Solver
    width: float
    p0: Array
    background: Fields
    offset: float = 0.0
    scattering: float = 1.0
    tolerance: float = _TRIAL_TOLERANCE

    @cached_property
    def rows(self) -> DataRows:
        """The measurement behind each row of a linear system."""
        return DataRows.of(self.data)

    @property
    def F0(self) -> Array:
        """The background data by channel: measured if there are any, else computed."""
        return self.background.F if self.data.reference is None else self.data.reference

    @cached_property
    def scattered(self) -> Array:
        """The right-hand side F0 - F, row by row."""
        return self.rows.pick(self.F0 - self.data.values)

    @cached_property
    def reference_distance(self) -> float:
        """The typical relative distance of a measured background from ours; 0 if there is none."""
        theirs, ours = (self.rows.pick(F) for F in (self.F0, self.background.F))
        return float(np.median(np.abs(theirs[ours != 0] / ours[ours != 0] - 1)))

    @cached_property
    def born(self) -> System:
        """The system in which the background's fields stand in for the medium's."""
        return self._jacobian(self.background)

    @cached_property
    def sensitivity(self) -> Array:
        """How strongly the data respond to p at each node of the background, from 0 to 1."""
        return self.born.sensitivity()

    @cached_property
    def sensor_nodes(self) -> Array:
        """The node that is nearest to each sensor."""
        points = self.solver.grid.points
        return np.array([np.square(points - at).sum(axis=1).argmin() for at in self.data.sensors])

    @cached_property
    def uniform(self) -> Array:
        """What a uniform medium p = 1 adds to each row, to first order."""
        return self.born.apply(np.ones(self.p0.size))

    def lsl(self, models: Sequence[Truncation], *, corrected: bool = True) -> System:
        """Return the system whose internal solutions come from reduced models."""
        return self.with_internal(
            solutions_of_groups(self.data, models, self.background, corrected=corrected)
        )

    def cheated(self, p_true: Medium | None) -> System:
        """Return the system with the exact internal solutions, which only a cheat can know."""
        if p_true is None:
            raise InputError('p_true: missing, and the "cheated" method needs it')
        fields = self._fields(self.solver, sample(p_true, self.solver.grid))
        return self.with_internal(fields.U[:, :, : self.rows.a.max() + 1])

    def with_internal(self, U: Array) -> System:
        """Return the system for given internal solutions of the first sensors."""
        return System(self.rows, U, self.background.U, self.solver.grid.weights)

    def rytov(self) -> Array:
        """Return the right-hand side F0 log(F0 / F) of the Rytov approximation.

        Where the logarithm fails, because F is missing or has turned against F0, the row
        keeps Born's F0 - F.
        """
        (F, dF), (F0, dF0) = self.data.values, self.F0
        with np.errstate(all="ignore"):
            phase = np.log(F0 / F)
            rhs = np.stack([F0 * phase, dF0 * (phase + 1) - F0 * dF / F])
            valid = np.isfinite(rhs) & ((F0 / F).real > 0)
        return self.rows.pick(np.where(valid, rhs, self.F0 - self.data.values))

    def linearise(self, contrast: Array) -> tuple[Array, System]:
        """Solve in a medium. Return the F0 - F that it causes, and the derivative of that."""
        fields = self._fields(self._iterating_solver, self.p0 + contrast)
        return self.rows.pick(self.background.F - fields.F), self._jacobian(fields)

    def shifted(self, step: float, scattering: float = 1.0) -> "Problem":
        """Return the problem on a background that is higher by `step` everywhere."""
        moved = replace(self, p0=self.p0 + step, offset=self.offset + step, scattering=scattering)
        data, background = self.data, moved._fields(self.solver, moved.p0)
        if data.reference is not None:
            data = replace(data, reference=data.reference + background.F - self.background.F)
        return replace(moved, data=data, background=background)

    def entries(self, values: Array) -> Array:
        """Put a value for each row in the place of its measurement, shape (2, m, C)."""
        entries, rows = np.zeros_like(self.data.values), self.rows
        values = values * np.where(rows.part, 1j, 1) if np.iscomplexobj(entries) else values
        np.add.at(entries, (rows.order, rows.j, rows.channel), values)
        return entries

    def without(self, trace: Array) -> "Problem":
        """Return the problem whose F0 - F is less by `trace`, row by row."""
        return replace(self, data=replace(self.data, values=self.data.values + self.entries(trace)))

    def report(self, models: Sequence[Truncation], method: str) -> dict[str, Any]:
        """Say what was found in the data and used, with sensors numbered as in the survey."""
        used = self.data.report(self.rows.channel, {m.group: m.rank for m in models}, method)
        return used | {"calibrated": self.data.reference is not None}

    @cached_property
    def _iterating_solver(self) -> Solver:
        """The solver for trial media: a plain box stops sooner, and keeps our background."""
        box = self.solver
        if type(box) is not Box or box.background is not None:
            return box
        options = {"robin": box.robin, "background": max(self.scattering * self.p0.min(), 0.0)}
        tolerance, grid = max(box.tolerance, self.tolerance), box.grid
        return Box(grid.extent, grid.shape, origin=grid.origin, tolerance=tolerance, **options)

    def _fields(self, solver: Solver, p: Array) -> Fields:
        data, k = self.data, self.scattering
        fields = respond(solver, k * data.lambdas, data.sensors, data.pairs, self.width, k * p)
        if k != 1:
            for values in (fields.U, fields.F):
                values[0] *= k
                values[1] *= k**2
        return fields

    def _jacobian(self, fields: Fields) -> System:
        return System(self.rows, fields.U[:, :, :0], fields.U, self.solver.grid.weights)
