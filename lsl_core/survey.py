"""A survey: the domain, the array and its data, checked when it is made."""

from dataclasses import dataclass, fields

import numpy as np

from .aliases import Array
from .errors import InputError, numbers
from .solvers.grid import BoxGrid, Grid, MeshGrid, sample

DATA_KEYS = ("F", "dF", "F0", "dF0")
SAME = 1e-12
"""The relative distance below which two spectral values are one."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Survey:
    """Measurements of -Δu + pu + λu = g, with everything needed to invert them.

    The attributes are the keys of a survey file. Lists serve as well as arrays, and
    `dataclasses.replace` makes a changed copy.

    Attributes:
        lambdas: the spectral values, real or complex, shape (m,).
        sensors: the sensor centres, shape (n, d).
        sensor_width: the standard deviation of each Gaussian sensor.
        F: shape (m, rows, columns). Sensor a transmits and b receives in ``F[j, a, b]``;
            NaN marks an entry that was not measured.
        dF: dF/dλ, shaped as `F`.
        extent: the sides of the box [0, extent], shape (d,).
        mesh_nodes: with `mesh_triangles` and without `extent`, a 2D domain of any shape.
        mesh_triangles: the corners of each triangle, counted from 0.
        F0: the same instrument's measurement of the background.
        dF0: its derivative.
        noise: the relative standard deviation of each entry; estimated if None.
        p_background: the known medium from which p departs; zero if None.
        p_true: the true medium, for scoring, plots and the "cheated" image only.

    Raises:
        InputError: naming the attribute that cannot be used, and why.
    """

    lambdas: Array
    sensors: Array
    sensor_width: float
    F: Array
    dF: Array
    extent: Array | None = None
    mesh_nodes: Array | None = None
    mesh_triangles: Array | None = None
    F0: Array | None = None
    dF0: Array | None = None
    noise: float | None = None
    p_background: Array | None = None
    p_true: Array | None = None

    def __post_init__(self) -> None:
        for key in (field.name for field in fields(self)):
            if (value := getattr(self, key)) is not None:
                is_data = key in DATA_KEYS
                array = numbers(value, key, real=not (is_data or key == "lambdas"), gaps=is_data)
                if key in ("sensor_width", "noise") and array.size != 1:
                    raise InputError(f"{key}: expected one number, got shape {array.shape}")
                scalar = key in ("sensor_width", "noise")
                object.__setattr__(self, key, array.item() if scalar else array)
        domain = self.domain
        check_array(domain, self.lambdas, self.sensors, self.sensor_width)
        if self.noise is not None and not 0 <= self.noise < 1:
            raise InputError(f"noise: expected a fraction in [0, 1), got {self.noise:g}")
        self._check_data()
        for key in ("p_background", "p_true"):
            if (medium := getattr(self, key)) is not None:
                sample(medium, domain, key)

    @property
    def domain(self) -> Grid:
        """The survey's mesh, or the coarsest grid of its box."""
        if self.mesh_nodes is None and self.mesh_triangles is None:
            if self.extent is None:
                raise InputError("extent: missing, and there is no mesh in its place")
            return BoxGrid.checked(self.extent, 3)
        if self.mesh_nodes is None or self.mesh_triangles is None:
            raise InputError("mesh_nodes, mesh_triangles: one is missing; a mesh needs both")
        if self.extent is not None:
            raise InputError("extent: give either a box or a mesh, not both")
        return MeshGrid.checked(self.mesh_nodes, self.mesh_triangles)

    def _check_data(self) -> None:
        m, n, shape = len(self.lambdas), len(self.sensors), self.F.shape
        if len(shape) != 3 or shape[0] != m or max(shape[1:]) > n:
            raise InputError(
                f"F: shape {shape} does not fit {m} lambdas and {n} sensors; expected "
                f"({m}, rows, columns) with at most {n} rows and columns"
            )
        if np.isnan(self.F).all():
            raise InputError("F: nothing was measured; every entry is NaN")
        if (self.F0 is None) != (self.dF0 is None):
            raise InputError(f"{'F0' if self.F0 is None else 'dF0'}: missing; give F0 and dF0 both")
        for key in DATA_KEYS:
            if (values := getattr(self, key)) is None:
                continue
            if values.shape != shape:
                raise InputError(f"{key}: shape {values.shape} differs from that of F, {shape}")
            if np.any(np.isnan(values) & ~np.isnan(getattr(self, key.rstrip("0")))):
                raise InputError(f"{key}: NaN at an entry that {key.rstrip('0')} measures")
            at_real = np.nan_to_num(values[self.lambdas.imag == 0])
            if np.abs(at_real.imag).sum() > 0.1 * np.abs(at_real.real).sum():
                raise InputError(f"{key}: complex at real lambdas, where a real p gives real data")


def check_array(domain: Grid, lambdas: Array, sensors: Array, width: float) -> None:
    """Refuse spectral values and sensors that make no sense in `domain`."""
    if lambdas.ndim != 1 or not lambdas.size:
        raise InputError(f"lambdas: expected a list of values, got shape {lambdas.shape}")
    for j, lam in enumerate(lambdas):
        if np.any(np.abs(lambdas[:j] - lam) <= SAME * abs(lam)):
            raise InputError(f"lambdas: {lam:g} is repeated; average its data or leave one out")
    d = domain.dimension
    if sensors.ndim != 2 or sensors.shape[1] != d or not sensors.size:
        raise InputError(f"sensors: expected shape (n, {d}) in a {d}D domain, got {sensors.shape}")
    if not 0 < width <= max(domain.extent):
        raise InputError(f"sensor_width: must be positive and fit in the domain, got {width:g}")
    for index, sensor in enumerate(sensors):
        if isinstance(domain, BoxGrid):
            outside = np.abs(sensor / domain.extent - 0.5).max() > 0.5 + 1e-6
        else:  # a curved wall bulges a little beyond the polygon that stands for it
            outside = domain.overshoot(sensor) > 0.25
        if outside:
            raise InputError(f"sensors: sensor {index} at {sensor.tolist()} is outside the domain")
