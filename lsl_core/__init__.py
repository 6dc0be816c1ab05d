"""Lippmann-Schwinger-Lanczos inversion: imaging p in -Δu + pu + λu = g from boundary data.

>>> import lsl_core as lsl
>>> result = lsl.invert(lsl.load_survey("survey.npz"))  # doctest: +SKIP
>>> print(result.summary())  # doctest: +SKIP
"""

from typing import TYPE_CHECKING, Any

from .basics.errors import InputError, SurveyWarning
from .companion.picture import phantom
from .files.export import export_result
from .files.results import load_result, save_result
from .files.surveys import load_survey, save_survey
from .inversion.default import invert
from .inversion.printed import invert_as_printed
from .inversion.steps import Steps
from .optics.instrument import optical_survey
from .optics.simulation import simulate_counts
from .results.result import Result
from .solvers.box import Box
from .surveys.laplace import laplace_transform
from .surveys.records import WaveSurvey
from .surveys.simulation import simulate
from .surveys.survey import Survey
from .waves.simulation import simulate_waves

if TYPE_CHECKING:
    from .solvers.mesh import Mesh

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


def __getattr__(name: str) -> Any:
    """Import `Mesh`, and with it scikit-fem, only when it is asked for."""
    if name == "Mesh":
        from .solvers.mesh import Mesh

        return Mesh
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
