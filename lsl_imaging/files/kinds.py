"""The kinds of survey that a file can hold, and how each becomes a survey object."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

from lsl_core.inputs import Array

from ..optics.diffusion import Optics
from ..optics.modulated import laplace_values
from ..runtime.memory import require_room
from ..runtime.messages import warn
from ..surveys.base import SurveyBase
from ..surveys.laplace import laplace_transform
from ..surveys.shot_survey import ShotSurvey
from ..surveys.survey import OPTICAL_KEYS, Survey
from ..surveys.wave_survey import WaveSurvey
from . import layout, spectral_layout

Arrays = dict[str, Array]

MARKERS = ("F", "traces", "counts", "counts0", "frequencies", "wave_traces", "shots")
"""The keys that only a survey has. A file with one of them is never overwritten."""

COMMON_KEYS = (
    *(field.name for field in fields(SurveyBase) if field.name not in ("notes", "warnings")),
    "index_base",
    "lambda_axis",
)
"""What is read for every kind: the domain, the sensors, the media and hints on the layout."""


@dataclass(frozen=True)
class Kind:
    """One kind of survey file.

    Attributes:
        marker: the key that marks it; one of `MARKERS`.
        required: its other necessary keys, beside the domain and `sensors`. The first holds
            the values along which the data run.
        optional: its further keys, beside `COMMON_KEYS`.
        build: makes the survey, given the arrays that were found and the memory limit. The
            domain, the sensors, `channels` and the media are already in their proper shapes.
    """

    marker: str
    required: tuple[str, ...]
    optional: tuple[str, ...]
    build: Callable[[Arrays, float], Any]

    @property
    def keys(self) -> tuple[str, ...]:
        """All the keys that are read for it."""
        return (self.marker, *self.required, *COMMON_KEYS, *self.optional)

    @property
    def is_optical(self) -> bool:
        """Whether its data come from an optical instrument, in mm, ns and MHz."""
        return "musp" in self.required


def fields_of(kind: type, arrays: Arrays) -> dict[str, Any]:
    """Select the arrays that are attributes of a survey class."""
    return {field.name: arrays[field.name] for field in fields(kind) if field.name in arrays}


def _spectra(arrays: Arrays) -> Arrays:
    lambdas = layout.vector(arrays["lambdas"], "lambdas", real=False)
    return arrays | {"lambdas": lambdas} | spectral_layout.restored(arrays, lambdas)


def _from_spectra(arrays: Arrays, memory_limit: float) -> Survey:
    return Survey(**fields_of(Survey, _spectra(arrays)))


def _from_traces(arrays: Arrays, memory_limit: float) -> Survey:
    lambdas = layout.vector(arrays["lambdas"], "lambdas", real=False)
    times, traces = layout.time_series(arrays, "traces")
    F, dF = laplace_transform(times, traces, lambdas, memory_limit=memory_limit)
    return Survey(**fields_of(Survey, arrays | {"lambdas": lambdas, "F": F, "dF": dF}))


def _from_records(arrays: Arrays, memory_limit: float) -> WaveSurvey:
    times, traces = layout.time_series(arrays, "wave_traces")
    return WaveSurvey(**fields_of(WaveSurvey, arrays | {"times": times, "wave_traces": traces}))


def _from_shots(arrays: Arrays, memory_limit: float) -> ShotSurvey:
    given: dict[str, Any] = fields_of(ShotSurvey, arrays) | {"top": layout.text(arrays["top"])}
    given |= {key: layout.vector(arrays[key], key) for key in ("times", "wavelet")}
    for key in given.keys() & {"shots", "shots0", "primaries_true"}:
        given[key] = layout.time_series(arrays, key)[1]
    if given.pop("sensor_width", None) is not None:
        warn("sensor_width: ignored, since the sensors of shot records are points")
    return ShotSurvey(**given)


def _from_counts(arrays: Arrays, memory_limit: float) -> Survey:
    size = arrays["counts"].size
    require_room(memory_limit, f"counts: {size} bins", histogram_bins=size)
    times, counts = layout.time_series(arrays, "counts")
    series = {"times": times, "counts": counts, "counts0": layout.time_series(arrays, "counts0")[1]}
    if "lambdas" in arrays:
        series["lambdas"] = layout.vector(arrays["lambdas"], "lambdas", real=False)
    return _optical(arrays | series)


def _from_modulated(arrays: Arrays, memory_limit: float) -> Survey:
    optics = Optics.checked(*(arrays[key] for key in OPTICAL_KEYS))
    lambdas = laplace_values(arrays["frequencies"]) / optics.diffusivity
    return _optical(arrays | spectral_layout.restored(arrays, lambdas))


def _from_optical_spectra(arrays: Arrays, memory_limit: float) -> Survey:
    return _optical(_spectra(arrays))


def _optical(arrays: Arrays) -> Survey:
    from ..optics.instrument import optical_survey  # only now, to keep the command quick

    own: dict[str, Any] = {key: arrays[key] for key in _INSTRUMENT_KEYS if key in arrays}
    own["drift"] = str(arrays["drift"])
    return optical_survey(**fields_of(Survey, arrays) | own)


_INSTRUMENT_KEYS = ("counts", "counts0", "times", "frequencies", "mua_true")
_BESIDE_LIGHT = ("F0", "dF", "dF0", "noise", *spectral_layout.ERROR_KEYS, "mua_true")
_BESIDE_F = ("F0", "dF0", "noise", *spectral_layout.ERROR_KEYS, *OPTICAL_KEYS)

PLAIN = Kind("F", ("lambdas", "sensor_width"), ("dF", *_BESIDE_F), _from_spectra)
"""The keys of a `Survey` itself."""

KINDS = (
    Kind("F", ("frequencies", *OPTICAL_KEYS), _BESIDE_LIGHT, _from_modulated),
    Kind("F", ("lambdas", *OPTICAL_KEYS), _BESIDE_LIGHT, _from_optical_spectra),
    PLAIN,
    Kind("traces", ("times", "lambdas", "sensor_width"), _BESIDE_F, _from_traces),
    Kind("wave_traces", ("times", "sensor_width"), ("noise",), _from_records),
    Kind(
        "shots",
        ("times", "wavelet", "shots0", "speed", "top"),
        ("log_impedance_true", "primaries_true"),
        _from_shots,
    ),
    Kind(
        "counts",
        ("times", "counts0", *OPTICAL_KEYS),
        ("lambdas", "noise", "mua_true"),
        _from_counts,
    ),
)
"""Of the kinds whose marker a file has, it is the first that lacks the fewest keys."""

ALL_KEYS = {key for kind in KINDS for key in kind.keys}
