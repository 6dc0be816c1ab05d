"""The kinds of survey that a file can hold, and how each becomes a survey object."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

from ..basics.aliases import Array
from ..surveys.base import SurveyBase
from ..surveys.laplace import laplace_transform
from ..surveys.records import WaveSurvey
from ..surveys.survey import OPTICAL_KEYS, Survey
from . import layout, spectra

Arrays = dict[str, Array]

MARKERS = ("F", "traces", "counts", "counts0", "frequencies", "wave_traces")
"""The keys that only a survey has. A file with one of them is never overwritten."""

COMMON_KEYS = (
    *(field.name for field in fields(SurveyBase) if field.name != "notes"),
    "index_base",
    "lambda_axis",
)
"""What is read for every kind: the domain, the sensors, the media and hints on the layout."""


@dataclass(frozen=True)
class Kind:
    """One kind of survey file.

    Attributes:
        marker: the key that marks it; one of `MARKERS`.
        required: its other necessary keys, beside the domain and `sensors`.
        optional: its further keys, beside `COMMON_KEYS`.
        build: makes the survey, given the arrays that were found and the memory limit. The
            domain, the sensors, `channels` and the media are already in their proper shapes.
    """

    marker: str
    required: tuple[str, ...]
    optional: tuple[str, ...]
    build: Callable[[Arrays, float], Any]


def fields_of(kind: type, arrays: Arrays) -> dict[str, Any]:
    """Select the arrays that are attributes of a survey class."""
    return {field.name: arrays[field.name] for field in fields(kind) if field.name in arrays}


def _from_spectra(arrays: Arrays, memory_limit: float) -> Survey:
    lambdas = layout.vector(arrays["lambdas"], "lambdas", real=False)
    arrays = arrays | {"lambdas": lambdas} | spectra.restored(arrays, lambdas)
    return Survey(**fields_of(Survey, arrays))


def _from_traces(arrays: Arrays, memory_limit: float) -> Survey:
    lambdas = layout.vector(arrays["lambdas"], "lambdas", real=False)
    times, traces = layout.time_series(arrays, "traces")
    F, dF = laplace_transform(times, traces, lambdas, memory_limit=memory_limit)
    return Survey(**fields_of(Survey, arrays | {"lambdas": lambdas, "F": F, "dF": dF}))


def _from_records(arrays: Arrays, memory_limit: float) -> WaveSurvey:
    times, traces = layout.time_series(arrays, "wave_traces")
    return WaveSurvey(**fields_of(WaveSurvey, arrays | {"times": times, "wave_traces": traces}))


_BESIDE_F = ("F0", "dF0", "noise", *spectra.ERROR_KEYS, *OPTICAL_KEYS)

KINDS = (
    Kind("F", ("lambdas", "sensor_width"), ("dF", *_BESIDE_F), _from_spectra),
    Kind("traces", ("times", "lambdas", "sensor_width"), _BESIDE_F, _from_traces),
    Kind("wave_traces", ("times", "sensor_width"), ("noise",), _from_records),
)
"""Of the kinds whose marker a file has, it is the first that lacks the fewest keys."""
