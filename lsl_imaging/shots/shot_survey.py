"""A survey of shot records, checked when it is made."""

from dataclasses import dataclass, field

import numpy as np

from lsl_core.forward.grid import BoxGrid, sample
from lsl_core.inputs import Array, InputError

from ..solvers.cosines import wavenumbers
from ..surveys.base import SurveyBase
from ..surveys.media import checked_medium
from ..unknowns import IMPEDANCE, Unknown
from ..waves.wave_survey import check_whole_traces, even_step

NO_REFERENCE = (
    "Shot records need a reference: the same instrument's record of the uniform background, "
    "whose direct waves give the scale of the data"
)
UNITS = "Check that times, speed, sensors and extent are in consistent units"
IN_FEET = "the file gives its lengths in feet (bytes 3255-3256), so the speed is in feet per second"

ON_TOP = 0.1
"""In σ: a sensor this close to the top is off by a sixtieth of a wavelength at most."""

_MEAN_FREQUENCY = 1.064  # of a Ricker wavelet's power, over its peak frequency
_PADDING = 8  # of the wavelet, whose spectrum is then known at fine steps
_COARSEST_STEP = 1.3  # in σ / speed; a longer step folds the upper part of the band
_NOT_SERVED = ("mesh_nodes", "mesh_triangles", "robin", "p_background", "p_true")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class ShotSurvey(SurveyBase):
    """Records of point sources above a medium of uniform speed and unknown impedance Z.

    The pressure obeys p_tt / speed² - Z ∇·(∇p / Z) = s(t) δ(x - a), in any consistent units.
    The attributes, with `sensors`, `extent`, `origin`, `channels` and `noise_floor`, are the
    keys of a survey file. The sensors lie on the top, which is the low end of the last axis.
    `extent` is the region to image, and has no walls.

    Attributes:
        times: evenly spaced from any origin, shape (T,).
        wavelet: the source term s at those times, in any unit.
        shots: shape (T, rows, columns). ``shots[:, a, b]`` is the pressure at sensor b from a
            source at sensor a, in any unit; all NaN if that was not recorded.
        shots0: the same instrument's record of the uniform background.
        speed: that of the waves.
        top: "rigid", or "open" if the background goes on above the sensors.
        log_impedance_true: the true ln(Z / Z0), for scoring and plots only.
        primaries_true: the part of ``shots - shots0`` that is linear in it, likewise.
        sensor_width: the length σ that the wavelet resolves. It is derived, and not given.

    Raises:
        InputError: naming the attribute that cannot be used, and why.
    """

    times: Array
    wavelet: Array
    shots: Array
    shots0: Array
    speed: float
    top: str
    log_impedance_true: Array | None = None
    primaries_true: Array | None = None
    sensor_width: float = field(init=False)

    def __post_init__(self) -> None:
        for key in _NOT_SERVED:
            if getattr(self, key) is not None:
                raise InputError(f"{key}: not served for shot records; leave it out")
        self._take_arrays("times", "wavelet", "extent")
        self._take_arrays("shots", "shots0", "primaries_true", gaps=True)
        self._take_scalars("speed")
        self._set("top", _checked_top(self.top))
        self._set("sensor_width", pulse_width(self.times, self.wavelet, self.speed))
        if self.extent is not None and self.sensor_width > np.abs(self.extent).max():
            wavelength = 2 * np.pi * self.sensor_width
            raise InputError(f"extent: far smaller than the wavelength, {wavelength:.3g}. {UNITS}")
        super().__post_init__()
        self._check_array()
        self._check_traces()
        if (truth := self.log_impedance_true) is not None:
            truth = checked_medium(truth, self.domain, "log_impedance_true", self.medium_shapes)
            self._set("log_impedance_true", truth)

    @property
    def readings(self) -> Array:
        """The data `shots`."""
        return self.shots

    def facts(self) -> dict[str, str]:
        """Describe the survey in a few named lines."""
        span = f"{len(self.times)} times from {self.times[0]:g} to {self.times[-1]:g}"
        return super().facts() | {"data": span, "top": f"{self.top} top"}

    @property
    def unknown(self) -> Unknown:
        """The logarithm of the impedance."""
        return IMPEDANCE

    def image_error(self, log_impedance: Array) -> float:
        """Return an image's relative L2 error against `log_impedance_true`, within the band.

        A band-pass record does not hold the medium's trend. So the cosine of wavenumber k counts
        by the wavelet's spectrum at the frequency that it reflects, speed |k| / 2.
        """
        from scipy.fft import dctn  # slow to import

        if (truth := self.log_impedance_true) is None or not truth.any():
            raise InputError("log_impedance_true: missing or zero, so there is no error to measure")
        nodes = BoxGrid.checked(self.domain.extent, truth.shape)
        miss = sample(log_impedance, nodes, "log_impedance").reshape(truth.shape) - truth
        k = np.meshgrid(*map(wavenumbers, nodes.extent, truth.shape), indexing="ij")
        spectrum = _spectrum(self.times, self.wavelet, self.speed)
        weight = np.interp(np.linalg.norm(k, axis=0) / 2, *spectrum, right=0)
        part, whole = (np.linalg.norm(weight * dctn(values, 1)) for values in (miss, truth))
        return float(part / whole)

    def primaries_error(self, primaries: Array) -> float:
        """Return the relative L2 error against `primaries_true`, in the record's first 80 %."""
        if (truth := self.primaries_true) is None or not np.nansum(truth**2):
            raise InputError("primaries_true: missing or zero, so there is no error to measure")
        early = slice(int(0.8 * len(truth)))
        miss = (primaries - truth)[early]
        return float(np.sqrt(np.nansum(miss**2) / np.sum(truth[early][~np.isnan(miss)] ** 2)))

    def _check_array(self) -> None:
        if self.domain.dimension > 2:
            raise InputError("extent: shot records are served in 1D and 2D only, not in 3D")
        top = self.domain.corner[-1]
        if (depths := self.sensors[:, -1] - top).max() > ON_TOP * self.sensor_width:
            raise InputError(
                f"sensors: sensor {depths.argmax()} lies {depths.max():g} below the top. All must "
                f"lie on it, at the low end of the last axis, which is {top:g}"
            )

    def _check_traces(self) -> None:
        self._check_shape("shots", len(self.times), "times")
        if self.shots0 is None:
            raise InputError(f"shots0: missing. {NO_REFERENCE}")
        for key in ("shots", "shots0", "primaries_true"):
            if (traces := getattr(self, key)) is None:
                continue
            if traces.shape != self.shots.shape:
                raise InputError(f"{key}: shape {traces.shape}, but shots has {self.shots.shape}")
            check_whole_traces(traces, key)
        if (lacking := np.isnan(self.shots0[0]) & ~np.isnan(self.shots[0])).any():
            where = np.argwhere(lacking)[0].tolist()
            raise InputError(f"shots0: trace {where} is NaN, but not in shots. {NO_REFERENCE}")


def pulse_width(times: Array, wavelet: Array, speed: float) -> float:
    """Return the length σ that a wavelet resolves: speed / (2π f_peak) for Ricker's.

    It is taken from the mean frequency, since a flat spectrum has no clear peak.
    """
    step = even_step(times)
    if not (speed or 0) > 0:
        raise InputError(f"speed: must be positive, got {speed}")
    if np.shape(wavelet) != times.shape or not np.ptp(wavelet):
        raise InputError(f"wavelet: expected a pulse, with one value at each of {times.size} times")
    k, amplitude = _spectrum(times, wavelet, speed)
    width = _MEAN_FREQUENCY / np.average(k, weights=amplitude**2)
    if speed * step > _COARSEST_STEP * width:
        raise InputError(
            f"times: the step {step:.3g} is too coarse for the wavelet; sample at least five "
            "times in its mean period"
        )
    return float(width)


def _spectrum(times: Array, wavelet: Array, speed: float) -> tuple[Array, Array]:
    """Return wavenumbers, and the wavelet's relative amplitude at each."""
    size = _PADDING * len(times)
    amplitude = np.abs(np.fft.rfft(wavelet, size))
    k = 2 * np.pi * np.fft.rfftfreq(size, speed * even_step(times))
    return k, amplitude / amplitude.max()


def _checked_top(top: object) -> str:
    name = str(top).strip().lower()
    if name.startswith("free"):
        raise InputError(
            "top: a free surface is not served, since the pressure vanishes on it. Remove its "
            "ghosts and multiples first, and then give top = open"
        )
    if name not in ("rigid", "open"):
        raise InputError(f"top: expected rigid or open, got {top!r}")
    return name
