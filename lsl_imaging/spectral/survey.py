"""A survey of spectral data, F(λ) and its derivative, checked when it is made."""

from dataclasses import dataclass, replace

import numpy as np

from lsl_core.inputs import Array, InputError

from ..surveys.base import SurveyBase, checked_drift
from ..surveys.plausibility import refuse_fill_values
from ..unknowns import ABSORPTION, POTENTIAL, Unknown

DATA_KEYS = ("F", "dF", "F0", "dF0")
OPTICAL_KEYS = ("mua", "musp", "refractive_index")
SAME = 1e-12
"""The relative distance below which two spectral values are one."""

_IMAGINARY_FRACTION = 0.1  # at a real λ, noise may leave an imaginary part up to this fraction


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Survey(SurveyBase):
    """Measurements of -Δu + pu + λu = g, with everything needed to invert them.

    The attributes, with those of `SurveyBase`, are the keys of a survey file. Lists serve as
    well as arrays, and `dataclasses.replace` makes a changed copy. All the noise that is
    stated adds up; if none is, a relative noise level is estimated.

    Attributes:
        lambdas: the spectral values, real or complex, shape (m,).
        F: shape (m, rows, columns). Sensor a transmits and b receives in ``F[j, a, b]``;
            NaN marks an entry that was not measured.
        dF: dF/dλ, shaped as `F`. Without it, LSL fits one.
        F0: the same instrument's measurement of the background.
        dF0: its derivative.
        noise: the relative standard deviation of each entry.
        F_deviation: the standard deviation of each entry of `F`, or of F - F0 if there is an
            `F0`; broadcast to the shape of `F`.
        dF_deviation: the same for `dF`.
        noise_modes: errors that the entries of a channel share, shape (k, 2, *F.shape). Each
            mode is a change of (F, dF), times a standard normal number for each channel.
        mua: of an optical survey, the background's absorption per mm.
        musp: its reduced scattering per mm. With it, a result also holds `mua`.
        refractive_index: its index against air.
        drift: what may have changed in its instrument since the reference; see
            `optical_survey`. None stands for "auto".

    Raises:
        InputError: naming the attribute that cannot be used, and why.
    """

    lambdas: Array
    F: Array
    dF: Array | None = None
    F0: Array | None = None
    dF0: Array | None = None
    noise: float | None = None
    F_deviation: Array | None = None
    dF_deviation: Array | None = None
    noise_modes: Array | None = None
    mua: float | None = None
    musp: float | None = None
    refractive_index: float | None = None
    drift: str | None = None

    def __post_init__(self) -> None:
        self._take_arrays("lambdas", real=False)
        self._take_arrays(*DATA_KEYS, "noise_modes", real=False, gaps=True)
        self._take_arrays("F_deviation", "dF_deviation", gaps=True)
        self._take_scalars("noise", *OPTICAL_KEYS)
        if self.drift is not None:
            self._set("drift", checked_drift(self.drift))
        super().__post_init__()
        check_lambdas(self.lambdas)
        if len(self.sensors) == 1 and self.channels is None:
            self._restore_axes()
        self._check_data()
        self._check_noise()

    @property
    def readings(self) -> Array:
        """The data `F`."""
        return self.F

    @property
    def _allows_points(self) -> bool:
        return not self.is_optical  # whose points have their own stand-ins

    @property
    def states_noise(self) -> bool:
        """Whether any noise is stated, be it zero."""
        stated = (self.noise, self.noise_floor, self.F_deviation, self.noise_modes)
        return any(value is not None for value in stated)

    @property
    def unknown(self) -> Unknown:
        """The absorption if the survey states a scattering, and else p."""
        return POTENTIAL if self.musp is None else ABSORPTION

    @property
    def is_optical(self) -> bool:
        """Whether it states the optics of its background."""
        return all(getattr(self, key) is not None for key in OPTICAL_KEYS)

    def with_derivatives(self) -> tuple[Array, Array]:
        """Return (F, dF) and (F0, dF0), each stacked, with NaN for what the survey lacks."""
        gaps = np.full(self.F.shape, np.nan)
        F, dF, F0, dF0 = (gaps if (v := getattr(self, key)) is None else v for key in DATA_KEYS)
        return np.array([F, dF]), np.array([F0, dF0])

    def with_drift(self, drift: str) -> SurveyBase:
        """Return the survey with that `drift`, which only light with a reference can have."""
        if not self.is_optical or self.F0 is None:
            return super().with_drift(drift)
        return self if drift in ("auto", self.drift) else replace(self, drift=drift)

    def facts(self) -> dict[str, str]:
        """Describe the survey in a few named lines."""
        held = ", ".join(key for key in DATA_KEYS if getattr(self, key) is not None)
        return super().facts() | {"data": f"{held} at {len(self.lambdas)} λ"}

    def _restore_axes(self) -> None:
        """Give the data of a single sensor the axes of length 1 that MATLAB drops."""
        for key in DATA_KEYS:
            values = getattr(self, key)
            if values is not None and values.size == len(self.lambdas):
                self._set(key, values.reshape(-1, 1, 1))

    def _check_data(self) -> None:
        self._check_shape("F", len(self.lambdas), "lambdas")
        if self.F0 is None and self.dF0 is not None:
            raise InputError("F0: missing; give F0 and dF0 both")
        if self.F0 is not None and self.dF is not None and self.dF0 is None:
            raise InputError("dF0: missing; give F0 and dF0 both")
        for key in DATA_KEYS:
            if (values := getattr(self, key)) is None:
                continue
            if values.shape != self.F.shape:
                raise InputError(
                    f"{key}: shape {values.shape} differs from that of F, {self.F.shape}"
                )
            refuse_fill_values(values, key)
            at_real = np.nan_to_num(values[self.lambdas.imag == 0])
            if np.abs(at_real.imag).sum() > _IMAGINARY_FRACTION * np.abs(at_real.real).sum():
                raise InputError(f"{key}: complex at real lambdas, where a real p gives real data")
        self._check_covers("F0", "F")
        self._check_covers("dF0", "dF")

    def _check_noise(self) -> None:
        if self.noise is not None and not 0 <= self.noise < 1:
            raise InputError(f"noise: expected a fraction in [0, 1), got {self.noise:g}")
        for key, of in (("F_deviation", "F"), ("dF_deviation", "dF")):
            if (deviation := getattr(self, key)) is None:
                continue
            if np.any(deviation < 0):
                raise InputError(f"{key}: a standard deviation cannot be negative")
            try:
                self._set(key, np.broadcast_to(deviation, self.F.shape).copy())
            except ValueError:
                raise InputError(
                    f"{key}: shape {deviation.shape} does not broadcast to {self.F.shape}"
                ) from None
            self._check_covers(key, of)
        if self.dF is not None and (self.F_deviation is None) != (self.dF_deviation is None):
            missing = "F_deviation" if self.F_deviation is None else "dF_deviation"
            raise InputError(f"{missing}: missing; give it for both F and dF")
        if self.noise_modes is not None and self.noise_modes.shape[1:] != (2, *self.F.shape):
            raise InputError(
                f"noise_modes: expected shape (modes, 2, *{self.F.shape}), "
                f"got {self.noise_modes.shape}"
            )

    def _check_covers(self, key: str, of: str) -> None:
        """Refuse a gap in `key` at an entry that `of` measures."""
        values, measured = getattr(self, key), getattr(self, of)
        if values is None or measured is None:
            return
        if np.any(np.isnan(values) & ~np.isnan(measured)):
            raise InputError(f"{key}: NaN at an entry that {of} measures")


def check_lambdas(lambdas: Array) -> None:
    """Refuse spectral values that are not a list of distinct numbers."""
    if lambdas.ndim != 1 or not lambdas.size:
        raise InputError(f"lambdas: expected a list of values, got shape {lambdas.shape}")
    ordered = np.sort(lambdas)
    repeated = np.abs(np.diff(ordered)) <= SAME * np.abs(ordered[1:])
    if repeated.any():
        raise InputError(
            f"lambdas: {ordered[repeated.argmax()]:g} is repeated; "
            "average its data or leave one out"
        )
