"""What the image of a medium shows: its quantity and unit, its background, its method and error."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lsl_core.forward.grid import BoxGrid, Grid, sample
from lsl_core.inputs import Array, InputError

from ..result import Result
from ..surveys.base import SurveyBase
from .panel import Panel
from .style import METHOD_COLOURS, method_colour

_UNIFORM = 1e-9  # a background that varies by less than this fraction of itself is one number


class Quantity:
    """The unknown of a kind of data as a figure shows it: `factor` times p, in its `unit`.

    It is chosen for the images that share a figure, and the first background among them serves all.
    """

    def __init__(self, survey: SurveyBase | None, results: Sequence[Result] = ()) -> None:
        backgrounds = [
            sample(result.background, result.grid).reshape(result.grid.shape)
            for result in results
            if result.background is not None
        ]
        if survey is not None and survey.p_background is not None:
            backgrounds.append(survey.p_background)
        self.background = np.asarray(next(iter(backgrounds), 0.0), float)
        self.survey = survey
        self.unknown = survey.unknown if survey else results[0].unknown
        self.factor = self.unknown.per_p(survey) if survey else self.unknown.per_p_in(results[0])
        self.unit, self.length_unit = self.unknown.unit, self.unknown.length_unit

    def panel(self, grid: Grid, p: Array, **details: Any) -> Panel:
        """Return the panel of a medium: white at a uniform background, and less a varying one."""
        values, name, centre = sample(p, grid), self.unknown.symbol, 0.0
        if np.ptp(self.background) <= _UNIFORM * np.abs(self.background).max():
            centre = self.factor * self.background.flat[0]
        elif grid.dimension > 1:
            values, name = values - sample(self.background, grid), f"{name} − background"
        details.setdefault("depth_label", self.unknown.depth_label)
        return Panel(
            grid, self.factor * values, name + self.unit, self.length_unit, centre, **details
        )

    def truth(self, like: Grid | None = None) -> Panel | None:
        """Return that of the survey's true medium, if any; on a box, at the nodes of `like`."""
        survey = self.survey
        if survey is None or (p := self.unknown.truth(survey)) is None:
            return None
        grid = survey.domain
        if isinstance(grid, BoxGrid) and isinstance(like, BoxGrid):
            grid = like
        elif isinstance(grid, BoxGrid) and p.ndim == grid.dimension:
            grid = BoxGrid(grid.extent, p.shape, grid.origin)
        return self.panel(grid, p, colour=METHOD_COLOURS["true"], depth_label="")


def colour_of(result: Result, label: str = "") -> str:
    """Return the colour of the method that a label names, or else of the one that was used."""
    used = "refined" if result.settings.get("refine") else str(result.settings.get("method"))
    return method_colour(label) or method_colour(used) or METHOD_COLOURS["LSL"]


def error_note(survey: SurveyBase | None, result: Result) -> str:
    """Return the words that give a title its score; none if the survey cannot score the image."""
    where = result.unknown.score_note
    try:
        return f": error {result.score_in(survey):.2f}{where}" if survey else ""
    except InputError:  # no true medium, nothing to find in it, or one on another mesh
        return ""
