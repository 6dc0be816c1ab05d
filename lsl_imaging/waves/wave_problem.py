"""One inverse problem for waves: a record, a grid, and the background that it is set against."""

import numpy as np

from lsl_core.inputs import Array, InputError, Medium
from lsl_core.time_domain import internal_snapshots

from ..solvers.box import Box
from .kernels import WaveKernels, sensitivity
from .sampled_record import SampledRecord
from .stepper import Stepper


class WaveProblem:
    """The rows of each method, and the forward problem, for a background p0 at a box's nodes."""

    def __init__(self, record: SampledRecord, box: Box, p0: Array) -> None:
        self.record, self.box, self.p0 = record, box, p0
        self.scattered = record.scattered.T.ravel()
        background, times, channels = self._stepper(p0), record.times, record.channels
        everyone = np.arange(len(channels.sensors))
        self.sensitivity = sensitivity(background.fields(times, everyone), channels.pairs)
        # This f0 is the working grid's, whose error a trial medium's record shares.
        self._f0, self._U0, self._W0 = background.record_with_fields(times, channels.pairs)

    def rows(self, method: str, p_true: Medium | None) -> tuple[WaveKernels, list[int]]:
        """Return the rows with a method's internal solutions, and the rank of each group's ROM."""
        record, U, ranks = self.record, self._U0.copy(), []
        if method == "cheated":
            if p_true is None:
                raise InputError('p_true: missing, and the "cheated" method needs it')
            U = self._stepper(p_true).fields(record.times, np.arange(U.shape[1]))
        for group in record.channels.groups if method == "lsl" else ():
            block, members = record.channels.within(group), group.sensors
            f, f0 = record.f[:, block], record.f0[:, block]
            U[:, members], rank = internal_snapshots(f, f0, U[:, members])
            ranks.append(rank)
        return self._kernels(U, self._W0), ranks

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
