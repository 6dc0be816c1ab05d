"""Shot records as a kind of data."""

from typing import Any

from ..fitting.options import Options
from ..formulation import Formulation
from ..kind import Kind, Layout
from ..surveys.layout import made_from, texts, vector, with_time_first
from ..waves.wave_kind import WAVES
from .segy import ENDINGS
from .shot_survey import NO_REFERENCE, ShotSurvey


def _build(stored: dict[str, Any], memory_limit: float) -> ShotSurvey:
    arrays = with_time_first(stored, "shots", "shots0", "primaries_true")
    arrays |= {
        "wavelet": vector(stored["wavelet"], "wavelet"),
        "top": "".join(texts(stored["top"])),
    }
    return made_from(ShotSurvey, arrays)


def _formulation(survey: ShotSurvey, options: Options) -> Formulation:
    from .shot_formulation import ShotFormulation  # only now, to keep the command quick

    return ShotFormulation(survey, options)


_REQUIRED = ("times", "wavelet", "shots0", "speed", "top")
_TRUTHS = ("log_impedance_true", "primaries_true")

SHOTS = Kind(
    name="shot records",
    holds=lambda survey: isinstance(survey, ShotSurvey),
    layouts=(Layout("shots", _REQUIRED, _TRUTHS, _build, remedies={"shots0": NO_REFERENCE}),),
    formulation=_formulation,
    unserved={
        **WAVES.unserved,
        "rytov": "method: rytov is not served for shot records; use lsl or born",
        "cheated": "method: cheated is not served for shot records; use lsl or born",
        "refine": "refine: not served for shot records, which get the direct image only",
        "solver": "solver: not served for shot records, whose ground has no walls",
    },
    other_files=dict.fromkeys(
        ENDINGS, "SEG-Y holds only a part of a survey; read it with load_segy"
    ),
)
