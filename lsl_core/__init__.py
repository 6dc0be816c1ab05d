"""Lippmann-Schwinger-Lanczos inversion: imaging p in -Δu + pu + λu = g from boundary data.

>>> import lsl_core as lsl
>>> result = lsl.invert(lsl.load_survey("survey.npz"))  # doctest: +SKIP
>>> print(result.summary())  # doctest: +SKIP
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .basics.errors import InputError, SurveyWarning
from .files.export import export_result
from .files.results import load_result, save_result
from .files.surveys import load_survey, save_survey
from .inversion.default import invert
from .results.result import Result
from .solvers.box import Box
from .surveys.laplace import laplace_transform
from .surveys.records import WaveSurvey
from .surveys.simulation import simulate
from .surveys.survey import Survey

if TYPE_CHECKING:
    from .companion.picture import phantom
    from .inversion.printed import invert_as_printed
    from .inversion.steps import Steps
    from .optics.instrument import optical_survey
    from .optics.simulation import simulate_counts
    from .solvers.mesh import Mesh
    from .waves.simulation import simulate_waves

__version__ = "1.1.0"
__all__ = [
    "Box",
    "InputError",
    "Mesh",
    "Result",
    "Steps",
    "Survey",
    "SurveyWarning",
    "WaveSurvey",
    "export_result",
    "invert",
    "invert_as_printed",
    "laplace_transform",
    "load_result",
    "load_survey",
    "optical_survey",
    "phantom",
    "save_result",
    "save_survey",
    "simulate",
    "simulate_counts",
    "simulate_waves",
]

_ON_DEMAND = {
    "Mesh": ".solvers.mesh",
    "Steps": ".inversion.steps",
    "invert_as_printed": ".inversion.printed",
    "optical_survey": ".optics.instrument",
    "phantom": ".companion.picture",
    "simulate_counts": ".optics.simulation",
    "simulate_waves": ".waves.simulation",
}


def __getattr__(name: str) -> Any:
    """Import what a plain inversion does not need only when it is asked for."""
    if name in _ON_DEMAND:
        return getattr(import_module(_ON_DEMAND[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
