"""What the notebooks share: their parameters, experiments, records, claims and explorer."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .layouts import sensor_positions
from .parameters import check_parameters
from .record import Record, use_standard_plots
from .thresholds import errors_by_threshold, given_thresholds

if TYPE_CHECKING:
    from .paths import input_path, output_path

__all__ = [
    "Record",
    "check_parameters",
    "errors_by_threshold",
    "given_thresholds",
    "input_path",
    "output_path",
    "sensor_positions",
    "use_standard_plots",
]


def __getattr__(name: str) -> Any:
    """Import what handles files only when it is used, since that loads the whole toolkit."""
    if name not in ("input_path", "output_path"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(".paths", __name__), name)
