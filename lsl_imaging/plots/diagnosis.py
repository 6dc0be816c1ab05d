"""One result, with the maps that say where to trust it."""

import textwrap
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import LogNorm, TwoSlopeNorm
from matplotlib.figure import Figure

from lsl_core.inputs import Array

from ..result import Result
from ..surveys.base import SurveyBase
from .comparison import colour_bar
from .images import draw
from .marks import Sensors, add_legend, mark_reach
from .painter import Painter, Truth, colour_of, error_note
from .planes import planes_through
from .quantity import Quantity
from .sheets import image_panels, panel_size
from .style import SIGNED, TITLE, shades

_FAINTEST = 1e-6  # sensitivities below this share one colour, and leave the scale to the rest
_LETTERS_PER_INCH, _LINE_HEIGHT = 12, 0.18  # of a warning, in 9-point type


class _Map(NamedTuple):
    title: str
    label: str
    values: Array
    colours: dict[str, Any]


def overview(survey: SurveyBase | None, result: Result, *, shown: bool = True) -> Figure:
    """Draw an image beside its uncertainty, sensitivity and resolution, below any warnings.

    A 3D image is cut in three planes through its strongest feature. In 1D the image has a band
    of two standard deviations.

    Args:
        survey: may be None. It adds the true medium and the error, if it knows them.
        result: the image.
        shown: make the figure through pyplot, so that ``plt.show()`` displays it.
    """
    grid, quantity = result.grid, Quantity.of(survey, [result])
    painter = Painter(quantity, Truth.of(survey, like=grid))
    sensors = Sensors.of_result(result) if survey is None else Sensors.of_survey(survey)
    planes = planes_through(grid, quantity.contrast(result.p, grid))
    maps, colour = _maps(result, quantity), colour_of(result)
    width, height = panel_size(grid)
    columns = 2 if len(maps) >= 3 else 1 if width > 1.5 * height else 3
    figure, (first, *others) = image_panels(
        grid, planes, 1 + len(maps), columns, bars=True, shown=shown
    )

    limit = _colour_limit(result, quantity)
    for axes, plane in zip(first, planes, strict=True):
        image = painter.result(axes, result, sensors, plane, limit, colour)
    if image is not None:
        colour_bar(figure, first, image, quantity.colour_label)
    elif result.uncertainty is not None:
        p, band = quantity.values(result.p, grid), 2 * quantity.values(result.uncertainty, grid)
        style: dict[str, Any] = {
            "color": colour,
            "alpha": 0.25,
            "lw": 0,
            "label": "± 2 standard deviations",
        }
        first[0].fill_between(grid.points[:, 0], p - band, p + band, **style)
    title = f"image{error_note(survey, result)} (data misfit {result.misfit:.1g})"
    first[0].set_title(title, **TITLE)

    for block, (title, label, values, colours) in zip(others, maps, strict=True):
        for axes, plane in zip(block, planes, strict=True):
            image = draw(axes, grid, values, plane=plane, unit=quantity.length_unit, **colours)
            mark_reach(axes, result, sensors, plane)
            sensors.mark(axes, plane)
        if image is None:
            block[0].lines[0].set_color(colour)
            in_decades = isinstance(colours.get("norm"), LogNorm)
            block[0].set(ylabel=label, yscale="log" if in_decades else "linear")
        else:
            colour_bar(figure, block, image, label)
        block[0].set_title(title, **TITLE)
    add_legend(figure)
    _add_warnings(figure, result.report.get("warnings", ()))
    return figure


def _colour_limit(result: Result, quantity: Quantity) -> float:
    """Return the image's peak, or twice its uncertainty if that is more, so noise stays pale."""
    contrast = np.abs(quantity.contrast(result.p, result.grid))
    std = 0.0 if result.uncertainty is None else result.uncertainty
    two_std = 2 * quantity.values(std, result.grid)[contrast.argmax()]
    return float(max(contrast.max(), two_std)) or 1.0


def _maps(result: Result, quantity: Quantity) -> list[_Map]:
    """List the maps that a result has. In each but the scattering, darker means more."""
    maps = []
    if result.musp is not None and np.ptp(result.musp):
        bulk = float(np.median(result.musp))
        reach = np.abs(result.musp - bulk).max()
        signed = {"cmap": SIGNED, "norm": TwoSlopeNorm(bulk, max(bulk - reach, 0), bulk + reach)}
        maps.append(_Map("scattering", r"$\mu_s'$ (1/mm)", result.musp, signed))
    if result.uncertainty is not None:
        std = quantity.factor * result.uncertainty
        colours = {"cmap": shades("Purples"), "vmin": 0, "vmax": _top(std)}
        maps.append(_Map("uncertainty", quantity.label("standard deviation of {}"), std, colours))
    seen = np.maximum(result.sensitivity, _FAINTEST)
    decades = LogNorm(min(seen.min(), 0.1), 1)
    unit = f" ({quantity.length_unit})" if quantity.length_unit else ""
    lengths = {"cmap": shades("YlOrBr"), "vmin": 0, "vmax": _top(result.resolution)}
    return [
        *maps,
        _Map(
            "where the array can see",
            "sensitivity",
            seen,
            {"cmap": shades("GnBu"), "norm": decades},
        ),
        _Map("smallest feature that it resolves", "length" + unit, result.resolution, lengths),
    ]


def _top(values: Array) -> float:
    """Return the upper end of a scale from zero."""
    return float(np.max(values, initial=0, where=np.isfinite(values))) or 1.0


def _add_warnings(figure: Figure, warnings: list[str]) -> None:
    """Write the warnings above the panels, and make room for them."""
    letters = int(_LETTERS_PER_INCH * figure.get_figwidth())
    lines = [line for text in warnings for line in textwrap.wrap(f"Warning: {text}", letters)]
    if lines:
        figure.set_figheight(figure.get_figheight() + _LINE_HEIGHT * len(lines))
        style: dict[str, Any] = {"color": "#B00020", "fontsize": 9, "parse_math": False}
        figure.suptitle("\n".join(lines), x=0.01, ha="left", **style)
