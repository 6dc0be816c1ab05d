"""The plots of `lsl_core.plotting`, under the name by which the notebooks import them."""

from ..plotting.plots import (
    RECEIVER,
    SOURCE,
    compare,
    curves,
    draw,
    mark_sensors,
    overview,
    panel_size,
    panels,
    pattern,
    save,
)

__all__ = [
    "RECEIVER",
    "SOURCE",
    "compare",
    "curves",
    "draw",
    "mark_sensors",
    "overview",
    "panel_size",
    "panels",
    "pattern",
    "save",
]
