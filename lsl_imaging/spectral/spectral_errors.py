"""The error model of spectral data: how far each method's rows, and the noise, can be trusted."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lsl_core.forward.grid import Grid
from lsl_core.inputs import Array
from lsl_core.lippmann_schwinger import System

from ..fitting.compression import Operator, compress
from ..fitting.hyperparameters import Linear
from ..fitting.matern import Cosines
from ..fitting.prior import Prior
from ..fitting.row_errors import LEAST_ERROR, ModelError, Noise, crowding
from .data import Data
from .spectral_problem import Problem

BORN_LINEARISATION = 3.0
"""The fields change by about this many times the data's relative change, and Born ignores it."""

LOG_LINEARISATION = 1.0
"""The same for Rytov's rows of light, where the logarithm takes up most of that change."""

SMOOTHNESS = 0.08
"""The prior's correlation length, over the depth to which the array sees."""

CROWD_WIDTH = 0.12
"""Two λ share their error if their fields, one decay length away, differ by less than this."""

FEWEST_INDEPENDENT = 5
"""So many λ count as independent, however close; else a narrow band is damped far too much."""

LEAK = 0.002
"""The fraction of the mean contrast that the prior's cosines, or wrong fields, put everywhere."""

REACH = 8
"""The decay lengths of the largest λ to which even a lone sensor sees."""

REACH_ALONG = 12
"""The decay lengths of the largest λ to which an array sees along a slender domain."""

LONG = 4
"""The length, in widths, beyond which a domain is slender."""

LONG_IF_NARROW = 2
"""The same for a `NARROW` domain."""

NARROW = 0.7
"""The width, in decay lengths of the smallest λ, below which that field travels as in a rod."""

WIDE = 7
"""The width, in decay lengths of the largest λ, from which on an array sees across a domain as it
sees into a compact one, however long the domain is."""

_ROUNDING = 1e-9  # so that the sum of the weights does not decide at a round ratio of the sides
_SAMPLE_TOLERANCE = 1e-5  # of its rank: a model error far below the usual must still show
_SAMPLE_ROWS = 400  # enough to set two or three parameters, and few enough to try many values
_SAMPLE_LAMBDAS = 50  # more would leave one channel, which cannot tell a background from a feature


def is_slender(data: Data, grid: Grid, p0: float) -> bool:
    """Tell whether a domain is long and narrow enough to guide the fields along itself.

    The width is the mean one, so that a winding channel counts as a straight one does.
    """
    sides = sorted(grid.extent)
    width = grid.weights.sum() / math.prod(sides[1:])
    decays = np.sqrt(np.abs(data.lambdas + p0))
    if width * decays.max() >= WIDE:
        return False
    longest_compact = LONG_IF_NARROW if width * decays.min() < NARROW else LONG
    return bool(sides[-1] > (longest_compact + _ROUNDING) * width)


def correlation_length(data: Data, grid: Grid, p0: float) -> float:
    """Return that of the prior. Waves reflect from details as fine as themselves."""
    short_side = min(grid.extent)
    decay = np.sqrt(np.abs(data.lambdas + p0).max()) or 1 / short_side
    aperture = np.linalg.norm(np.ptp(data.sensors, axis=0))
    room = short_side
    if is_slender(data, grid, p0):
        room = np.clip(REACH_ALONG / decay, short_side, max(grid.extent))
    length = float(SMOOTHNESS * min(room, max(aperture, REACH / decay)))
    wavenumber = float(np.sqrt(max(-data.lambdas.real.min() - p0, 0)))  # 0 if all fields decay
    return length / max(length * wavenumber, 1)


def thinned(indices: Array, most: int = _SAMPLE_LAMBDAS) -> Array:
    """Return at most so many of the indices of some λ, evenly spread."""
    return indices[:: -(-len(indices) // most)]


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """The prior of a problem, and the errors of its rows.

    Attributes:
        problem: the data and the background.
        relative: the noise that is proportional to each entry.
        floor: the additive noise beyond what the survey states.
        of_light: whether the data are light, whose channels span many decades. The
            errors are then measured against each row's own datum.
        drifts: unknowns of each channel that the fit must allow for; see `Noise`.
        columns: those that concern many channels.
    """

    problem: Problem
    relative: float = 0.0
    floor: float = 0.0
    of_light: bool = False
    drifts: Sequence[Array] = ()
    columns: Sequence[Array] = ()

    @cached_property
    def length(self) -> float:
        """The correlation length of the prior."""
        problem = self.problem
        return correlation_length(problem.data, problem.solver.grid, problem.p0.mean())

    @cached_property
    def prior(self) -> Prior:
        """The prior that knows no image."""
        cosines = Cosines(self.problem.solver.grid, self.length)
        sensitivity = self.problem.sensitivity
        if getattr(self.problem.solver, "robin", 0) and not self.of_light:
            # Fields vanish towards a leaky wall. That dip is no depth, and would draw a peak there.
            sensitivity = np.maximum(sensitivity, cosines.blurred(sensitivity, 1.0))
        return Prior.depth_weighted(cosines, sensitivity)

    @property
    def unit_noises(self) -> tuple[Array, Array]:
        """The standard deviation of each entry per unit of `relative`, and per unit of `floor`."""
        data = self.problem.data
        recorded = [data.values] if data.reference is None else [data.values, data.reference]
        size = np.nan_to_num(np.linalg.norm(recorded, axis=0))
        averaging = 1 / np.sqrt(np.maximum(data.repeats, 1))
        return size * averaging, np.sqrt(len(recorded)) * averaging

    @cached_property
    def std(self) -> Array:
        """The independent noise of each entry, shape (2, m, C)."""
        data, (proportional, additive) = self.problem.data, self.unit_noises
        relative = max(self.relative, data.precision)
        parts = [data.deviation, relative * proportional, self.floor * additive]
        return np.linalg.norm(parts, axis=0)

    def by_row(self, std: Array) -> Array:
        """Divide the standard deviation of each entry among its rows: two, if it is complex."""
        parts = np.where(self.problem.data.lambdas.imag != 0, 2, 1)
        return self.problem.rows.spread(std / np.sqrt(parts)[:, None])

    @cached_property
    def noise(self) -> Noise:
        """The noise of the rows."""
        rows = self.problem.rows
        modes = rows.pick(self.problem.data.modes)
        return Noise(self.by_row(self.std), modes, rows.channel, self.drifts, self.columns)

    @cached_property
    def bands(self) -> ModelError:
        """The rows by λ and order, with the error of exact fields."""
        problem, rows, data = self.problem, self.problem.rows, self.problem.data
        crowd = crowding(data.sensors, data.pairs, self.length)
        return ModelError(
            bands=2 * rows.j + rows.order,
            scales=problem.born.scales,
            totals=rows.spread(np.abs(data.values)),
            crowding=crowd[rows.channel] * self._spectral_crowding()[rows.j],
            shadowing=self.length**2,
            relative_error=LEAST_ERROR,
            leak=LEAK * np.abs(self._mean_contrast() * problem.uniform),
        )

    def _spectral_crowding(self) -> Array:
        """Count for each λ those whose fields exp(-√λ r) are about the same as its own."""
        problem = self.problem
        roots = np.sqrt(problem.data.lambdas + problem.p0.mean() + 0j)
        reach = 1 / (roots.real + 1 / min(problem.solver.grid.extent))
        apart = np.abs(roots[:, None] - roots) * np.sqrt(np.outer(reach, reach)) / CROWD_WIDTH
        alike = np.exp(-(apart**2) / 2).sum(axis=1)
        independent = np.sum(1 / alike)
        return np.maximum(alike * min(independent / FEWEST_INDEPENDENT, 1), 1)

    def _mean_contrast(self) -> float:
        """Return the uniform contrast that would scatter as strongly as the medium does."""
        problem, scales = self.problem, self.problem.born.scales
        power = (problem.scattered**2 - self.noise.total**2) / scales**2
        signal = np.maximum(np.bincount(problem.rows.j, power), 0).sum()
        return float(np.sqrt(signal) / np.linalg.norm(problem.uniform / scales))

    @cached_property
    def sizes(self) -> Array:
        """The size of the background's datum in each row."""
        return self.problem.rows.spread(np.abs(self.problem.background.F))

    def born(self, rhs: Array | None = None) -> Linear:
        """Return Born's system; with the right-hand side `Problem.rytov`, Rytov's."""
        error = replace(self.bands, linearisation=BORN_LINEARISATION)
        if self.of_light:
            error = replace(error, scales=self.sizes)
            error = error if rhs is None else replace(error, linearisation=LOG_LINEARISATION)
        rhs = self.problem.scattered if rhs is None else rhs
        return Linear(self.problem.born, rhs, self.noise, error)

    def exact(self, system: System) -> Linear:
        """Return a system whose internal solutions are the true ones."""
        return Linear(
            system, self.problem.scattered, self.noise, replace(self.bands, shadowing=0.0)
        )

    @cached_property
    def sample(self) -> Array:
        """The rows on which rival models are tried: of many, some channels at some λ."""
        data, rows = self.problem.data, self.problem.rows
        a, b = data.pairs.T
        collocated = sum(len(group.sensors) for group in data.groups)
        unit = self.problem.width or self.length
        distance = np.linalg.norm(data.sensors[a] - data.sensors[b], axis=1) / unit
        from_first = np.linalg.norm(data.sensors[a] - data.sensors[0], axis=1) / unit
        # Neighbouring channels overlap, and only what overlaps can be checked against the rest.
        ranking = np.lexsort((b, (distance + from_first).round(2), a >= collocated))
        used = np.isin(rows.j, thinned(np.unique(rows.j)))
        taken = np.cumsum(np.bincount(rows.channel, used)[ranking]) <= _SAMPLE_ROWS
        taken[0] = True
        return np.flatnonzero(used & np.isin(rows.channel, ranking[taken]))

    @cached_property
    def sampled_born(self) -> tuple[Linear, Operator]:
        """The `sampled` system of Born."""
        return self.sampled(self.born())

    def sampled(self, linear: Linear) -> tuple[Linear, Operator]:
        """Return the `sample` of a system's rows, and its operator, good for any weights."""
        chosen, system = self.sample, linear.kernels
        assert isinstance(system, System)
        part = Linear(
            replace(system, rows=system.rows[chosen]),
            linear.rhs[chosen],
            linear.noise[chosen],
            linear.model_error[chosen],
        )
        std = part.errors().independent
        return part, compress(part.kernels, self.prior, std, _SAMPLE_TOLERANCE)
