"""Drawing one medium, true or imaged, in the way that all figures do."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable

from lsl_core.grid import BoxGrid, Grid, sample
from lsl_core.inputs import Array, InputError

from ..result import Result
from ..surveys.base import SurveyBase
from .images import draw
from .marks import Sensors, mark_reach, mark_truth
from .planes import Plane
from .quantity import Quantity
from .style import METHOD_COLOURS, SIGNED, TRUTH, method_colour


@dataclass(frozen=True, eq=False)
class Truth:
    """A survey's true medium `p`, on the nodes at which it was given."""

    grid: Grid
    p: Array

    @classmethod
    def of(cls, survey: SurveyBase | None, like: Grid | None = None) -> "Truth | None":
        """Return it, if the survey has one; on a box, at the nodes of `like` if that is given."""
        if survey is None or (p := getattr(survey, "log_impedance_true", survey.p_true)) is None:
            return None
        grid = survey.domain
        if isinstance(grid, BoxGrid) and isinstance(like, BoxGrid):
            grid = like
        elif isinstance(grid, BoxGrid) and p.ndim == grid.dimension:
            grid = BoxGrid(grid.extent, p.shape, grid.origin)
        return cls(grid, sample(p, grid, "p_true"))


@dataclass(frozen=True, eq=False)
class Painter:
    """Draws media in one quantity, each with the true one for comparison if that is known."""

    quantity: Quantity
    truth: Truth | None

    def medium(
        self, axes: Axes, grid: Grid, p: Array, plane: Plane | None, limit: float, colour: str
    ) -> ScalarMappable | None:
        """Draw a curve in `colour`, or an image whose colours reach `limit` from the centre."""
        quantity, unit = self.quantity, self.quantity.length_unit
        if grid.dimension == 1:
            draw(axes, grid, quantity.values(p, grid), unit=unit)
            axes.lines[-1].set_color(colour)
            axes.set_ylabel(quantity.label())
            return None
        centre = quantity.centre
        scale: dict[str, Any] = {"cmap": SIGNED, "vmin": centre - limit, "vmax": centre + limit}
        values = centre + quantity.contrast(p, grid)
        return draw(axes, grid, values, plane=plane, unit=unit, **scale)

    def result(
        self,
        axes: Axes,
        result: Result,
        sensors: Sensors,
        plane: Plane | None,
        limit: float,
        colour: str,
    ) -> ScalarMappable | None:
        """Draw an image with the true medium, its reach and its sensors."""
        image = self.medium(axes, result.grid, result.p, plane, limit, colour)
        self.outline(axes, plane)
        mark_reach(axes, result, sensors, plane)
        sensors.mark(axes, plane)
        return image

    def outline(self, axes: Axes, plane: Plane | None) -> None:
        """Add the true medium to an image, if it is known: as a curve in 1D, else as a contour."""
        quantity, truth = self.quantity, self.truth
        if truth is not None and truth.grid.dimension == 1:
            values = quantity.values(truth.p, truth.grid)
            axes.plot(truth.grid.points[:, 0], values, label=f"true {quantity.symbol}", **TRUTH)
        elif truth is not None:
            mark_truth(axes, truth.grid, quantity.contrast(truth.p, truth.grid), plane)

    def peak(self, grid: Grid, p: Array) -> float:
        """Return the largest departure of a medium from the background."""
        return float(np.abs(self.quantity.contrast(p, grid)).max())


def colour_of(result: Result, label: str = "") -> str:
    """Return the colour of the method that a label names, or else of the one that was used."""
    used = "refined" if result.settings.get("refine") else str(result.settings.get("method"))
    return method_colour(label) or method_colour(used) or METHOD_COLOURS["LSL"]


def error_note(survey: SurveyBase | None, result: Result) -> str:
    """Return the words that give a title its score; none if the survey cannot score the image."""
    try:
        return f": error {result.score_in(survey):.2f}" if survey else ""
    except InputError:  # no true medium, nothing to find in it, or one on another mesh
        return ""
