"""The kinds of survey that a file can hold, and how each becomes a survey object."""

from dataclasses import dataclass, fields
from typing import Any

from ..optics.diffusion import Optics
from ..optics.modulated import laplace_values
from ..runtime.memory import require_room
from ..surveys.base import SurveyBase
from ..surveys.laplace import laplace_transform
from ..surveys.shot_survey import ShotSurvey
from ..surveys.survey import OPTICAL_KEYS, Survey
from ..surveys.wave_survey import WaveSurvey
from . import layout

MARKERS = ("F", "traces", "counts", "counts0", "frequencies", "wave_traces", "shots")
"""The keys that only a survey has. A file with one of them is never overwritten."""

_NOT_COMMON = ("sensor_width", "notes", "warnings")
_COMMON = (*(f.name for f in fields(SurveyBase) if f.name not in _NOT_COMMON), "index_base")
_RECORDS = ("traces", "wave_traces", "shots", "shots0", "primaries_true", "counts", "counts0")
_INSTRUMENT = ("counts", "counts0", "times", "frequencies", "mua_true")
_BESIDE_F = ("F0", "dF0", "noise", *layout.ERROR_KEYS, *OPTICAL_KEYS)
_OF_LIGHT = ("sensor_width", "noise", "mua_true")


@dataclass(frozen=True)
class Kind:
    """One kind of survey file.

    Attributes:
        marker: the key that marks it; one of `MARKERS`.
        required: its other necessary keys, beside the domain and `sensors`. The first holds
            the values along which the data run.
        optional: its further keys, beside those that all kinds share.
        survey: the class that holds it.
    """

    marker: str
    required: tuple[str, ...]
    optional: tuple[str, ...]
    survey: type = Survey

    @property
    def keys(self) -> tuple[str, ...]:
        """All the keys that are read for it."""
        return (self.marker, *self.required, *_COMMON, "lambda_axis", *self.optional)

    @property
    def is_optical(self) -> bool:
        """Whether its data come from an optical instrument, in mm, ns and MHz."""
        return "musp" in self.required

    def build(self, arrays: dict[str, Any], memory_limit: float) -> Any:
        """Make the survey from a file's arrays, whose geometry is already restored."""
        if "counts" in arrays:
            size = arrays["counts"].size
            require_room(memory_limit, f"counts: {size} bins", histogram_bins=size)
        arrays = self._arranged(arrays)
        if "traces" in arrays:
            record = (arrays[key] for key in ("times", "traces", "lambdas"))
            arrays["F"], arrays["dF"] = laplace_transform(*record, memory_limit=memory_limit)
        given = {f.name: arrays[f.name] for f in fields(self.survey) if f.name in arrays}
        if not self.is_optical:
            return self.survey(**given)
        from ..optics.instrument import optical_survey  # only now, to keep the command quick

        return optical_survey(**given, **{key: arrays[key] for key in _INSTRUMENT if key in arrays})

    def _arranged(self, stored: dict[str, Any]) -> dict[str, Any]:
        """Give the data, and the values along which they run, their proper shapes."""
        arrays = dict(stored)
        for key in [key for key in ("lambdas", "times", "wavelet") if key in arrays]:
            arrays[key] = layout.vector(arrays[key], key, real=key != "lambdas")
        arrays |= {key: layout.time_first(arrays, key) for key in _RECORDS if key in arrays}
        if "top" in arrays:
            arrays["top"] = "".join(layout.texts(arrays["top"]))
        if "frequencies" in arrays:
            diffusivity = Optics.checked(*(arrays[key] for key in OPTICAL_KEYS)).diffusivity
            lambdas = laplace_values(arrays["frequencies"]) / diffusivity
            arrays |= layout.lambda_first(arrays, lambdas)
        elif "F" in arrays:
            arrays |= layout.lambda_first(arrays, arrays["lambdas"])
        return arrays


PLAIN = Kind("F", ("lambdas", "sensor_width"), ("dF", *_BESIDE_F))
"""The keys of a `Survey` itself."""

KINDS = (
    Kind("F", ("frequencies", *OPTICAL_KEYS), (*PLAIN.optional, *_OF_LIGHT)),
    Kind("F", ("lambdas", *OPTICAL_KEYS), (*PLAIN.optional, *_OF_LIGHT)),
    PLAIN,
    Kind("traces", ("times", "lambdas", "sensor_width"), _BESIDE_F),
    Kind("wave_traces", ("times", "sensor_width"), ("noise",), WaveSurvey),
    Kind(
        "shots",
        ("times", "wavelet", "shots0", "speed", "top"),
        ("log_impedance_true", "primaries_true"),
        ShotSurvey,
    ),
    Kind("counts", ("times", "counts0", *OPTICAL_KEYS), ("lambdas", *_OF_LIGHT)),
)
"""Of the kinds whose marker a file has, it is the first that lacks the fewest keys."""

ALL_KEYS = {key for kind in KINDS for key in kind.keys}
