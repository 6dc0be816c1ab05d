"""A subject whose bulk absorption and scattering differ from those of its reference."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lsl_core.inputs import Array

from ..fitting.options import Options
from ..spectral.spectral_problem import Problem
from ..surveys.discretisation import choose_solver
from ..surveys.survey import Survey
from .changes import Change
from .ratios import log_ratio

BULK = ("bulk mua", "bulk musp")

_PROBE = 0.01  # the change from which a derivative is taken


@dataclass(frozen=True, eq=False)
class Bulk:
    """The background of a survey, with its two coefficients changed.

    Attributes:
        survey: the reference's description.
        options: the grid or the solver.
        stated: the problem on the reference's background.
        sizes: the logarithms of the factors on mua and on musp.
    """

    survey: Survey
    options: Options
    stated: Problem
    sizes: Array

    @cached_property
    def problem(self) -> Problem:
        """The problem on this background."""
        if not self.sizes.any():
            return self.stated
        return self._with_boundary().shifted(self._step, np.exp(self.sizes[1]))

    @cached_property
    def changes(self) -> dict[str, Change]:
        """The derivative of log F by each of the `sizes`."""
        F = self._data()
        probes = (replace(self, sizes=self.sizes + step) for step in _PROBE * np.eye(2))
        patterns = (log_ratio(probe._data(), F) / _PROBE for probe in probes)
        everywhere = np.ones((1, F.shape[2]))
        return {name: Change(p, everywhere) for name, p in zip(BULK, patterns, strict=True)}

    def linearised(self, logs: Array) -> Array:
        """Return the log ratio as it would be if the change up to here had been linear."""
        linear = sum(
            size * self.changes[n].pattern for n, size in zip(BULK, self.sizes, strict=True)
        )
        return logs - log_ratio(self.problem.background.F, self.stated.background.F) + linear

    @property
    def _step(self) -> float:
        """What is added to p. Where hardly any light is absorbed, its loss at the faces counts."""
        loss = self.stated.p0.mean() + min(self.stated.solver.grid.extent) ** -2.0
        return float(loss * np.expm1(self.sizes[0]))

    def _with_boundary(self) -> Problem:
        """Follow musp in the Robin coefficient, unless the solver is the user's."""
        survey, stated = self.survey, self.stated
        if self.options.solver is not None or not survey.robin or not self.sizes[1]:
            return stated
        survey = replace(survey, robin=survey.robin * np.exp(self.sizes[1]))
        largest = np.abs(stated.data.lambdas).max()
        return replace(stated, solver=choose_solver(survey, largest, self.options.nodes, None)[0])

    def _data(self) -> Array:
        p0 = self.stated.p0 + self._step
        return self._with_boundary().uniform_data(p0, np.exp(self.sizes[1]))
