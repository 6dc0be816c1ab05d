"""From a reader's arrays and solver to the `InverseProblem` that the method works on."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..forward.machine import require_memory
from ..forward.sensors import SensorList, Sensors
from ..forward.solver import Fields, Solver
from ..inputs import Array, InputError, Medium, distinct_values
from ..inverse_problem import InverseProblem
from ..later.resonances import EXTRA_RECEIVER_ERROR, among_resonances, resonant_sources
from .arrays import data_matrices, grid_of, known_medium, relative_noise, with_stand_ins
from .calibration import gains
from .checks import check_entries, check_places, check_real, check_reference, check_roles
from .precision import assumed_noise
from .selection import complete_block, first_in_order, refuse_wrong_collocated, uncrowded
from .values import require_differentiable, with_derivative

# Fitted values and slopes act on the ROM like data with this relative error.
_FITTED_ERROR = 1e-6
# Building a ROM takes so many bytes for each entry of M, mostly for the draws of its noise.
_BYTES_PER_MASS_ENTRY = 250


def prepare(
    lambdas: ArrayLike,
    F: ArrayLike,
    dF: ArrayLike | None,
    solver: Solver,
    sensors: Sensors,
    sensor_width: ArrayLike | None,
    *,
    F0: ArrayLike | None = None,
    dF0: ArrayLike | None = None,
    background: Medium | None = None,
    noise: float | None = 0.0,
) -> InverseProblem:
    """Check the data (3.2), and solve equation (3.1) in the background, once.

    Args:
        lambdas: the spectral values, shape (m,), with one of each conjugate pair.
        F: the data, shape (m, sources, receivers). Sensor a transmits and b receives in
            ``F[j, a, b]``, and NaN marks an entry that was not measured.
        dF: their λ-derivative, of the same shape; None if only values were measured.
        solver: solves the background problem.
        sensors: their centres, shape (n, d). Any of them may be a `Distribution` instead.
        sensor_width: the standard deviation of the Gaussian sensors, or one for each sensor.
            It is 0 for a point, and may be None if all sensors are distributions.
        F0: the background's data from the same simulator or instrument as `F`, and shaped as it.
            Give them unless `F` comes from `solver` itself, or both are very accurate.
        dF0: their λ-derivative.
        background: the known medium: a number, an array or a function. By default it is 0.
        noise: the relative error of the data, which shortens the ROM and turns noisy rows down.

    Warns:
        SurveyWarning: if the sensors or the data do not match the solver.
    """
    grid = grid_of(solver)
    values = distinct_values(lambdas)
    level = relative_noise(noise)
    listed = SensorList.checked(sensors, sensor_width, grid.dimension, "sensor_width")
    measurement = _Measurement.checked(values, len(listed.centres), F, dF, F0, dF0)
    p0 = known_medium(background, grid)

    listed = with_stand_ins(listed, solver, has_reference=F0 is not None)
    known = _solved(solver, values, listed, p0)
    check_places(listed, grid)
    if F0 is not None:
        check_reference(measurement.reference, known.F)
    set_up = _SetUp(values, solver, listed, p0, known, level, deepcopy(F0), deepcopy(dF0))
    return set_up.problem(measurement)


@dataclass(frozen=True, eq=False)
class _Measurement:
    """Data and their reference, each (2, m, n, n), and the block that a ROM can be built from."""

    data: Array
    reference: Array
    collocated: Array
    for_rom: Array

    @classmethod
    def checked(
        cls, lambdas: Array, n: int, F: object, dF: object, F0: object, dF0: object
    ) -> _Measurement:
        both = data_matrices(lambdas, n, F=F, dF=dF, F0=F0, dF0=dF0)
        data, reference = both
        collocated, for_rom = complete_block(lambdas, data)
        if np.isnan(data[1]).all():
            require_differentiable(lambdas[for_rom])

        complex_count = int(np.count_nonzero(lambdas[for_rom].imag))
        blocks = len(for_rom) + complex_count  # A complex λ gives the ROM two blocks.
        size = blocks * len(collocated)
        what = f"lambdas: a ROM of {len(for_rom)} values and {len(collocated)} sources"
        require_memory(_BYTES_PER_MASS_ENTRY * size**2, what, "use fewer of either")
        refuse_wrong_collocated(lambdas[for_rom], both[:, :, for_rom], collocated)
        return cls(data, reference, collocated, for_rom)


@dataclass(frozen=True, eq=False)
class _SetUp:
    """All that a problem keeps when its data change. The sensors stand in the reader's order."""

    lambdas: Array
    solver: Solver
    sensors: SensorList
    p0: Array
    background: Fields
    noise: float
    F0: ArrayLike | None
    dF0: ArrayLike | None

    def read(self, F: ArrayLike, dF: ArrayLike | None) -> InverseProblem:
        n = len(self.sensors.centres)
        return self.problem(_Measurement.checked(self.lambdas, n, F, dF, self.F0, self.dF0))

    def fields(self, p: Medium) -> Array:
        return _solved(self.solver, self.lambdas, self.sensors, p).U

    def transfer(self, p: Medium, lambdas: Array) -> Array:
        """Solve for the data alone, which our own solvers do in less time."""
        solver: Any = self.solver
        is_ours = getattr(solver.solve, "__qualname__", "") == "FiniteElements.solve"
        if is_ours and hasattr(solver, "solve_for_data"):  # A subclass may have its own solve.
            return solver.solve_for_data(lambdas, *self.sensors.arguments(), p)
        return _solved(self.solver, lambdas, self.sensors, p).F

    def problem(self, measurement: _Measurement) -> InverseProblem:
        lambdas = self.lambdas
        for_rom = measurement.for_rom
        has_derivative = not np.isnan(measurement.data[1]).all()
        is_resonant = among_resonances(lambdas, self.p0)
        data, data_for_rom = self._calibrated(measurement, is_resonant)

        noise = self.noise
        if has_derivative and not is_resonant:
            block = _reordered(data_for_rom[:, for_rom], measurement.collocated)
            noise = assumed_noise(lambdas[for_rom], block, stated=noise)

        sources = self._sources(measurement, noise, is_resonant)
        order = first_in_order(sources, len(self.sensors.centres))
        is_in_order = np.all(np.diff(order) > 0)
        U0 = self.background.U if is_in_order else self.background.U[:, :, order]
        background = Fields(U0, _reordered(self.background.F, order))

        rows = _reordered(data_for_rom, order)[:, for_rom, : len(sources)]
        rows0 = background.F[:, for_rom, : len(sources)]
        if not has_derivative:
            rows = with_derivative(lambdas[for_rom], rows[0], rows0, noise)
            noise = max(noise, _FITTED_ERROR)

        is_resonant_rod = is_resonant and self.solver.grid.dimension == 1
        return InverseProblem(
            lambdas=lambdas,
            F=_reordered(data, order),
            for_rom=for_rom,
            source_data=(rows, rows0),
            noise=noise,
            has_reference=self.F0 is not None,
            extra_receiver_error=EXTRA_RECEIVER_ERROR if is_resonant_rod else 1.0,
            grid=self.solver.grid,
            p0=self.p0,
            background=background,
            order=order,
            sensors=self.sensors.centres[order],
            widths=self.sensors.widths[order],
            _fields=self.fields,
            _transfer=self.transfer,
            _read=self.read,
        )

    def _sources(self, measurement: _Measurement, noise: float, is_resonant: bool) -> Array:
        """Return those of the collocated sensors from which the ROM is built."""
        collocated = measurement.collocated
        if is_resonant:
            return collocated[resonant_sources(self.solver.grid, self.sensors.centres[collocated])]
        block0 = _reordered(self.background.F[:, measurement.for_rom], collocated)
        return collocated[uncrowded(self.lambdas[measurement.for_rom], block0, noise)]

    def _calibrated(self, measurement: _Measurement, is_resonant: bool) -> tuple[Array, Array]:
        """Return the data as the solver would have made them, and the data for the ROM."""
        computed = self.background.F
        check_real(self.lambdas, measurement.data[0])
        # A real medium has real data at a real λ, so an imaginary part there is taken for noise.
        is_real = self.lambdas[:, None, None].imag == 0
        data = np.where(is_real, measurement.data.real, measurement.data)
        reference = np.where(is_real, measurement.reference.real, measurement.reference)
        data_for_rom = data
        if self.F0 is not None:
            check_roles(data, reference, computed)
            gain = gains(reference, computed)
            without_offsets = (data - reference) / gain + computed
            # Two grids put a resonance at slightly different λ. Their difference then holds a
            # pair of poles, which a ROM among the resonances would take for the medium's.
            data_for_rom = data / gain if is_resonant else without_offsets
            data = without_offsets
        is_placed = ~np.isnan(self.sensors.widths)
        check_entries(self.lambdas, data[0], computed[0], is_placed)
        return data, data_for_rom


def _solved(solver: Solver, lambdas: Array, sensors: SensorList, p: Medium) -> Fields:
    """Call a solver, which may be the reader's own, and check what it returns."""
    fields = solver.solve(lambdas, *sensors.arguments(), p)
    U = np.asarray(fields.U)
    F = np.asarray(fields.F)
    shape = (2, len(lambdas), len(sensors.centres))
    if U.shape != (*shape, solver.grid.weights.size) or F.shape != (*shape, shape[-1]):
        raise InputError(
            f"solver: expected U of shape (2, m, n, N) and F of shape (2, m, n, n), where these "
            f"start with {shape}; got {U.shape} and {F.shape}"
        )
    if not np.isfinite(F).all():
        raise InputError("solver: its data are not finite; a λ may lie on an eigenvalue")
    is_silent = ~F[0].diagonal(axis1=1, axis2=2).any(axis=0)
    if is_silent.any():
        raise InputError(
            f"sensors: sensor {is_silent.argmax()} has no field, as on a Dirichlet wall; "
            "move it inside"
        )
    return Fields(U, F)


def _reordered(F: Array, order: Array) -> Array:
    """Return data matrices for the sensors in that order."""
    return F[..., order[:, None], order]
