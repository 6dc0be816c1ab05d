"""Light as a kind of data."""

from typing import Any

from ..fitting.options import Options
from ..formulation import Formulation
from ..kind import Kind, Layout
from ..runtime.memory import require_room
from ..spectral.spectral_files import with_lambda_first
from ..spectral.spectral_kind import PLAIN, SPECTRAL
from ..spectral.survey import OPTICAL_KEYS, Survey
from ..surveys.layout import with_time_first
from .diffusion import Optics
from .instrument import laplace_values, optical_survey

_OF_LIGHT = ("sensor_width", "noise", "mua_true")
_BESIDE_F = (*PLAIN.optional, *_OF_LIGHT)


def _build(arrays: dict[str, Any], memory_limit: float) -> Survey:
    if "counts" in arrays:
        size = arrays["counts"].size
        require_room(memory_limit, f"counts: {size} bins", histogram_bins=size)
        arrays = with_time_first(arrays, "counts", "counts0")
    elif "frequencies" in arrays:
        diffusivity = Optics.checked(*(arrays[key] for key in OPTICAL_KEYS)).diffusivity
        arrays = with_lambda_first(arrays, laplace_values(arrays["frequencies"]) / diffusivity)
    else:
        arrays = with_lambda_first(arrays)
    return optical_survey(**{key: arrays[key] for key in {*arrays} - {"index_base", "lambda_axis"}})


def _formulation(survey: Survey, options: Options) -> Formulation:
    if not survey.is_optical:  # `musp` alone only gives the image its unit
        return SPECTRAL.formulate(survey, options)
    from .light_formulation import light_formulation  # only now, to keep the command quick

    return light_formulation(survey, options)


LIGHT = Kind(
    name="light",
    holds=lambda survey: isinstance(survey, Survey) and survey.musp is not None,
    layouts=(
        Layout("F", ("frequencies", *OPTICAL_KEYS), _BESIDE_F, _build, is_raw=True),
        Layout("F", ("lambdas", *OPTICAL_KEYS), _BESIDE_F, _build, is_raw=True),
        Layout(
            "counts", ("times", "counts0", *OPTICAL_KEYS), ("lambdas", *_OF_LIGHT), _build, True
        ),
    ),
    formulation=_formulation,
)
