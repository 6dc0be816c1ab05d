"""What every kind of survey has: a domain, an array of sensors, and what is known of the medium."""

import html
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from lsl_core.forward.grid import BoxGrid, Grid, MeshGrid
from lsl_core.forward.solver import checked_robin
from lsl_core.inputs import Array, InputError, numbers

from ..unknowns import POTENTIAL, Unknown
from .media import Shapes, checked_medium, checked_shapes
from .plausibility import refuse_overflow
from .sensors import POINT_SENSORS, check_sensors, checked_channels, sides_and_origin

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DRIFTS = ("auto", "none", "gain", "delay", "both")
"""What may have drifted in an instrument. With "auto", it is whatever the data show."""


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class SurveyBase:
    """The part of a survey that does not depend on the kind of its data.

    Attributes:
        sensors: the sensor centres, shape (n, d).
        sensor_width: the standard deviation of each Gaussian sensor; in a `Survey`, 0 for points.
        extent: the sides of the box, shape (d,). Bounds, shape (d, 2), may be given instead,
            and become `extent` and `origin`.
        origin: the lowest corner of the box; 0 if None.
        mesh_nodes: with `mesh_triangles` and without `extent`, a 2D domain of any shape.
        mesh_triangles: the corners of each triangle, counted from 0.
        robin: the coefficient of the boundary condition du/dn + robin u = 0: Neumann's if None,
            and Dirichlet's if infinite.
        channels: the (source, receiver) of each channel, shape (C, 2). The data then end in
            one axis of length C, in place of the two axes (rows, columns).
        noise_floor: the standard deviation of additive noise on each datum.
        p_background: the known medium from which p departs; zero if None.
        p_true: the true medium, for scoring, plots and the "cheated" image only.
        notes: what a front end has left out or assumed. They pass into the result.
        warnings: those that `load_survey` gave. They pass into the result's report, and are
            not saved with the survey, which is already repaired.
        medium_shapes: the shapes of arrays whose axes are known to be x, y, z, although their
            cells are so uneven that they would be transposed. A simulation sets this.
    """

    sensors: Array
    sensor_width: float
    extent: Array | None = None
    origin: Array | None = None
    mesh_nodes: Array | None = None
    mesh_triangles: Array | None = None
    robin: float | None = None
    channels: Array | None = None
    noise_floor: float | None = None
    p_background: Array | None = None
    p_true: Array | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = field(default=(), compare=False)
    medium_shapes: Shapes = None

    def __post_init__(self) -> None:
        if self.sensor_width is None:
            raise InputError(f"sensor_width: missing. {POINT_SENSORS}")
        self._take_arrays("sensors", "extent", "origin", "mesh_nodes", "mesh_triangles")
        self._take_arrays("channels")
        self._take_scalars("sensor_width", "noise_floor")
        if self.robin is not None:
            self._set("robin", checked_robin(self.robin))
        notes = [self.notes] if isinstance(self.notes, str | dict) else self.notes
        self._set("notes", tuple(map(str, notes)))
        if self.extent is not None:
            extent, origin = sides_and_origin(self.extent, self.origin, self.sensors)
            self._set("extent", extent)
            self._set("origin", origin)
        domain = self.domain
        if isinstance(domain, MeshGrid):
            self._set("mesh_triangles", domain.triangles)
        check_sensors(domain, self.sensors, self.sensor_width, points=self._allows_points)
        if (self.noise_floor or 0) < 0:
            raise InputError(f"noise_floor: must not be negative, got {self.noise_floor:g}")
        if self.channels is not None:
            self._set("channels", checked_channels(self.channels, len(self.sensors)))
        if self.medium_shapes is not None:
            self._set("medium_shapes", checked_shapes(self.medium_shapes, domain))
        for key in ("p_background", "p_true"):
            if (medium := getattr(self, key)) is not None:
                self._set(key, checked_medium(medium, domain, key, self.medium_shapes))

    @property
    def domain(self) -> Grid:
        """The survey's mesh, or the coarsest grid of its box."""
        if self.mesh_nodes is None and self.mesh_triangles is None:
            if self.extent is None:
                raise InputError("extent: missing, and there is no mesh in its place")
            return BoxGrid.checked(self.extent, 3, self.origin)
        if self.mesh_nodes is None or self.mesh_triangles is None:
            raise InputError("mesh_nodes, mesh_triangles: one is missing; a mesh needs both")
        if self.extent is not None:
            raise InputError("extent: give either a box or a mesh, not both")
        return MeshGrid.checked(self.mesh_nodes, self.mesh_triangles)

    @property
    def _allows_points(self) -> bool:
        return False

    @property
    def readings(self) -> Array:
        """The data, with the spectral values or the times along the first axis."""
        raise NotImplementedError

    @property
    def pairs(self) -> Array:
        """The (source, receiver) of each column of `by_channel`, shape (C, 2)."""
        if self.channels is not None:
            return self.channels
        return np.indices(self.readings.shape[1:]).reshape(2, -1).T

    @property
    def heard(self) -> Array:
        """Those of the `pairs` on which anything was measured."""
        return self.pairs[~np.isnan(self.by_channel(self.readings)).all(axis=0)]

    def by_channel(self, values: Array) -> Array:
        """Return an array shaped like the data with one last axis, which runs over `pairs`."""
        return values if self.channels is not None else values.reshape(*values.shape[:-2], -1)

    def with_drift(self, drift: str) -> "SurveyBase":
        """Return the survey with one of `DRIFTS` stated, or refuse one that it cannot allow for."""
        if drift not in ("auto", "none"):
            raise InputError(
                "drift: applies only to an optical instrument's file, with a reference"
            )
        return self

    @property
    def unknown(self) -> Unknown:
        """The quantity that an image of this survey shows."""
        return POTENTIAL

    def plot(self, **options: Any) -> "Figure":
        """Draw the array, the pattern of its channels and the data."""
        from .. import plots  # imports matplotlib

        return plots.survey_overview(self, **options)

    def facts(self) -> dict[str, str]:
        """Describe the survey in a few named lines."""
        domain = self.domain
        sides = " x ".join(f"{side:g}" for side in domain.extent)
        return {
            "domain": f"{'box' if isinstance(domain, BoxGrid) else 'mesh within'} {sides}",
            "array": f"{len(self.sensors)} sensors, {len(self.heard)} channels",
        }

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {'; '.join(self.facts().values())}>"

    def _repr_html_(self) -> str:
        return html_table(type(self).__name__, self.facts())

    def _set(self, key: str, value: object) -> None:
        object.__setattr__(self, key, value)

    def _take_arrays(self, *keys: str, real: bool = True, gaps: bool = False) -> None:
        """Replace what the user gave for each key by an array in double precision."""
        for key in keys:
            if (value := getattr(self, key)) is not None:
                self._set(key, numbers(value, key, real=real, gaps=gaps))
                refuse_overflow(getattr(self, key), key)

    def _take_scalars(self, *keys: str) -> None:
        """Replace what the user gave for each key by one number."""
        self._take_arrays(*keys)
        for key in keys:
            if (array := getattr(self, key)) is not None:
                self._set(key, scalar(array, key))

    def _check_shape(self, key: str, length: int, what: str) -> None:
        """Refuse data that do not hold `length` values, of `what`, for each channel."""
        values, n = getattr(self, key), len(self.sensors)
        if self.channels is not None:
            if values.shape != (length, len(self.channels)):
                raise InputError(
                    f"{key}: shape {values.shape} does not fit {length} {what} and "
                    f"{len(self.channels)} channels; expected ({length}, {len(self.channels)})"
                )
        elif values.ndim != 3 or len(values) != length or max(values.shape[1:]) > n:
            raise InputError(
                f"{key}: shape {values.shape} does not fit {length} {what} and {n} sensors; "
                f"expected ({length}, rows, columns) with at most {n} rows and columns"
            )
        if np.isnan(values).all():
            raise InputError(f"{key}: nothing was measured; every entry is NaN")


def scalar(value: object, name: str) -> float:
    """Return a user's single real number."""
    if (array := numbers(value, name)).size != 1:
        raise InputError(f"{name}: expected one number, got shape {array.shape}")
    return array.item()


def checked_drift(drift: object) -> str:
    """Return one of `DRIFTS`; True stands for "both" and False for "none"."""
    if isinstance(drift, bool):
        return "both" if drift else "none"
    if not isinstance(drift, str) or drift not in DRIFTS:
        raise InputError(f"drift: expected one of {', '.join(DRIFTS)}, got {drift!r}")
    return drift


def html_table(title: str, facts: dict[str, str]) -> str:
    """Lay named lines out as a table, for a notebook's display."""
    rows = "".join(
        f'<tr><th>{html.escape(name)}</th><td style="text-align:left">{html.escape(text)}</td></tr>'
        for name, text in facts.items()
    )
    return f"<table><caption>{title}</caption>{rows}</table>"
