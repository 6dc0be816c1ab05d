"""One inverse problem for waves: a record, a grid, and the background that it is set against."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lsl_core.inputs import Array, InputError, Medium
from lsl_core.time_domain import internal_snapshots

from ..solvers.box import Box
from .kernels import WaveKernels, sensitivity
from .sampled_record import SampledRecord
from .stepper import Stepper, sine_propagator


@dataclass(frozen=True, eq=False)
class WaveProblem:
    """All that a reconstruction may see. The true medium is not part of it.

    Attributes:
        record: the measurements.
        box: the grid and the boundary condition.
        p0: the background medium at its nodes.
    """

    record: SampledRecord
    box: Box
    p0: Array

    @cached_property
    def scattered(self) -> Array:
        """The right-hand side f0 - f, row by row."""
        return self.record.scattered.T.ravel()

    @cached_property
    def U0(self) -> Array:
        """The background's snapshots of every sensor, shape (T, n, N)."""
        return self._stepper(self.p0).fields(self.record.times, self._everyone)

    @cached_property
    def sensitivity(self) -> Array:
        """How strongly the record responds to p at each node of the background, from 0 to 1."""
        return sensitivity(self.U0, self.record.channels.pairs)

    def born(self) -> WaveKernels:
        """Return the rows in which the background's fields stand in for the medium's."""
        return self._kernels(self.U0, self._W0)

    def lsl(self) -> tuple[WaveKernels, list[int]]:
        """Return the rows with the internal solutions of each group's ROM, and its rank."""
        record, U, ranks = self.record, self.U0[:, self._sources], []
        for group in record.channels.groups:
            block, members = record.channels.within(group), group.sensors
            f, f0 = record.f[:, block], record.f0[:, block]
            U[:, members], rank = internal_snapshots(f, f0, self.U0[:, members])
            ranks.append(rank)
        return self._kernels(U, self._W0), ranks

    def cheated(self, p_true: Medium | None) -> WaveKernels:
        """Return the rows with the exact internal solutions, which only a cheat can know."""
        if p_true is None:
            raise InputError('p_true: missing, and the "cheated" method needs it')
        U = self._stepper(p_true).fields(self.record.times, self._sources)
        return self._kernels(U, self._W0)

    def linearise(self, contrast: Array) -> tuple[Array, WaveKernels]:
        """Solve in a medium. Return the f0 - f that it causes, and the derivative of that."""
        times, pairs = self.record.times, self.record.channels.pairs
        try:
            f, U, W = self._stepper(self.p0 + contrast).record_with_fields(times, pairs)
        except InputError as error:  # its message would blame a p that the user has not given
            raise InputError(
                "refine: the image to start from is so strong, or so far below zero, that no "
                "waves can be stepped in it; check the pulse and the units, or give another start"
            ) from error
        return (self._f0 - f).T.ravel(), self._kernels(U, W)

    @cached_property
    def _f0(self) -> Array:
        """The background's record on this grid, whose error a trial medium's record shares."""
        return self._stepper(self.p0).record(self.record.times, self.record.channels.pairs)

    @cached_property
    def _W0(self) -> Array:
        return self._stepper(self.p0).fields(self.record.times, self._everyone, sine_propagator)

    @property
    def _everyone(self) -> Array:
        return np.arange(len(self.record.channels.sensors))

    @property
    def _sources(self) -> Array:
        return np.arange(self.record.channels.pairs[:, 0].max() + 1)

    def _stepper(self, p: Medium) -> Stepper:
        sensors = self.record.channels.sensors
        return Stepper(self.box.grid, sensors, self.record.width, p, self.box.robin)

    def _kernels(self, U: Array, W: Array) -> WaveKernels:
        """Return the rows in single precision, with fields of size 1 whatever the user's unit."""
        record, of_u, of_w = self.record, np.abs(U[0]).max(), np.abs(W[1]).max()
        U = np.multiply(U, 1 / of_u, out=np.empty(U.shape, np.float32))
        W = np.multiply(W, 1 / of_w, out=np.empty(W.shape, np.float32))
        step = record.times[1] * of_u * of_w
        return WaveKernels(record.channels.pairs, U, W, step, self.box.grid.weights)
