"""The toolkit around `lsl_core`: surveys, fast solvers, a Bayesian fit, diagnostics and plots.

>>> import lsl_imaging as lsl
>>> result = lsl.invert(lsl.load_survey("survey.npz"))  # doctest: +SKIP
>>> print(result.summary())  # doctest: +SKIP
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import lsl_core
from lsl_core.inputs import InputError

from .files.export import export_result
from .files.result_files import load_result, save_result
from .files.segy import load_segy, save_segy
from .files.survey_files import load_survey, save_survey
from .inversion.default import invert
from .result import Result
from .runtime.messages import SurveyWarning
from .solvers.box import Box
from .surveys.laplace import laplace_transform
from .surveys.shot_survey import ShotSurvey
from .surveys.survey import Survey
from .surveys.synthetic import simulate
from .surveys.wave_survey import WaveSurvey

if TYPE_CHECKING:
    from lsl_core.mesh import Mesh

    from .inversion.steps import Steps, invert_as_printed
    from .optics.instrument import optical_survey
    from .optics.photon_simulation import simulate_counts
    from .shots.shot_simulation import simulate_shots
    from .surveys.picture import phantom
    from .waves.wave_simulation import simulate_waves

__version__ = lsl_core.__version__
__all__ = [
    "Box",
    "InputError",
    "Mesh",
    "Result",
    "ShotSurvey",
    "Steps",
    "Survey",
    "SurveyWarning",
    "WaveSurvey",
    "export_result",
    "invert",
    "invert_as_printed",
    "laplace_transform",
    "load_result",
    "load_segy",
    "load_survey",
    "optical_survey",
    "phantom",
    "save_result",
    "save_segy",
    "save_survey",
    "simulate",
    "simulate_counts",
    "simulate_shots",
    "simulate_waves",
]

_ON_DEMAND = {
    "Mesh": "lsl_core.mesh",
    "Steps": ".inversion.steps",
    "invert_as_printed": ".inversion.steps",
    "optical_survey": ".optics.instrument",
    "phantom": ".surveys.picture",
    "simulate_counts": ".optics.photon_simulation",
    "simulate_shots": ".shots.shot_simulation",
    "simulate_waves": ".waves.wave_simulation",
}


def __getattr__(name: str) -> Any:
    """Import what a plain inversion does not need only when it is asked for."""
    if name in _ON_DEMAND:
        return getattr(import_module(_ON_DEMAND[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
