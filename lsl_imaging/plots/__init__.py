"""Figures of surveys, results and the method's steps. Matplotlib loads only with this folder.

A figure is made through pyplot, so that ``plt.show()`` displays it, unless `shown` is False. A
function that takes `axes` draws on them, and by default on a new figure.
"""

from .algebra import matrices, scattered_data, singular_values, threshold_scan
from .comparison import compare, fields, reconstructions
from .data_pattern import BLOCKS, data_matrix, pattern
from .diagnosis import overview
from .images import Plane, draw
from .lines import curves
from .marks import Sensors, mark_sensors, mark_truth
from .measurements import survey_overview
from .sheets import panel_size, panels, save
from .style import METHOD_COLOURS, RECEIVER, SIGNED, SOURCE, method_colour

__all__ = [
    "BLOCKS",
    "METHOD_COLOURS",
    "RECEIVER",
    "SIGNED",
    "SOURCE",
    "Plane",
    "Sensors",
    "compare",
    "curves",
    "data_matrix",
    "draw",
    "fields",
    "mark_sensors",
    "mark_truth",
    "matrices",
    "method_colour",
    "overview",
    "panel_size",
    "panels",
    "pattern",
    "reconstructions",
    "save",
    "scattered_data",
    "singular_values",
    "survey_overview",
    "threshold_scan",
]
