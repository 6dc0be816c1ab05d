"""A survey at a glance: its array, its data matrix and its data."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lsl_core.inputs import Array

from ..surveys.base import SurveyBase
from .data_pattern import data_matrix
from .images import Plane
from .lines import sequence_colours
from .marks import Sensors, add_legend, mark_sensors
from .panel import Panel, colour_bar
from .quantity import Quantity
from .sheets import sheet
from .style import OTHER_COLOURS, TITLE

_MOST_LAMBDAS, _MOST_TRACES = 8, 12  # more cannot be told apart, so an even choice is drawn


def survey_overview(survey: SurveyBase, *, shown: bool = True) -> Figure:
    """Draw the array over the true medium, if it is known, the data matrix and the data."""
    figure = sheet(10.5, 6.8, shown=shown)
    layout = [["array", "matrix"], ["data", "data"]]
    axes = figure.subplot_mosaic(layout, width_ratios=(1.3, 1))  # type: ignore[arg-type]
    quantity = Quantity(survey)
    _draw_array(figure, axes["array"], survey, quantity)
    add_legend(figure)
    data_matrix(survey, axes["matrix"])
    readings = survey.by_channel(survey.readings)
    heard = np.isfinite(readings).any(axis=0)
    if (times := getattr(survey, "times", None)) is not None:
        _draw_traces(axes["data"], times, readings[:, heard], survey.pairs[heard])
    else:
        ends = survey.sensors[survey.pairs[heard]]
        offsets = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)
        lambdas = vars(survey)["lambdas"]
        _draw_spectra(axes["data"], lambdas, readings[:, heard], offsets, quantity.length_unit)
    return figure


def _draw_array(figure: Figure, axes: Axes, survey: SurveyBase, quantity: Quantity) -> None:
    """Draw the sensors in their domain; in 3D, from the side on which they spread most."""
    truth, sensors, plane = quantity.truth(), Sensors.of(survey), None
    medium = truth or Panel(survey.domain, np.zeros(survey.domain.shape), "", quantity.length_unit)
    grid, places = medium.grid, np.concatenate(sensors)
    if grid.dimension == 3:
        normal = int(places.std(axis=0).argmin())
        through = grid.points[truth.strongest] if truth else places.mean(axis=0)
        plane = Plane(normal, through[normal])
    image = medium.draw(axes, plane)
    if truth and image:
        colour_bar(figure, [axes], image, truth.label)
    if truth is None and grid.dimension == 1:
        axes.lines[0].set_visible(False)
        axes.yaxis.set_visible(False)
    mark_sensors(axes, sensors, plane)
    axes.set_title("the array and the true medium" if truth else "the array", **TITLE)


def _draw_spectra(axes: Axes, lambdas: Array, F: Array, offsets: Array, unit: str) -> None:
    """Draw |F|, shape (m, C), against the offset, or the channel's number if all are alike."""
    if np.allclose(offsets, offsets[0], atol=0):
        x, name = np.arange(len(offsets)), "channel"
    else:
        x, name = offsets, "distance from source to receiver" + (f" ({unit})" if unit else "")
    chosen = np.argsort(np.abs(lambdas))[_even_choice(len(lambdas), _MOST_LAMBDAS)]
    for j, colour in zip(chosen, sequence_colours(len(chosen)), strict=True):
        lam = lambdas[j] if lambdas[j].imag else lambdas[j].real
        axes.plot(x, np.abs(F[j]), ".", color=colour, label=f"λ = {lam:.3g}", rasterized=True)
    axes.set(xlabel=name, ylabel="|F|", yscale="log")
    axes.set_title("the data" + _selection(len(chosen), len(lambdas), "λ"), **TITLE)
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)


def _draw_traces(axes: Axes, times: Array, traces: Array, pairs: Array) -> None:
    """Stack traces, shape (T, C), against time, each scaled to its own peak."""
    chosen = _even_choice(len(pairs), _MOST_TRACES)
    for height, trace in enumerate(traces[:, chosen].T):
        scaled = trace / (np.nanmax(np.abs(trace)) or 1)
        axes.plot(times, height + 0.9 * scaled, color=OTHER_COLOURS[0], lw=1)
    axes.set_yticks(range(len(chosen)), [f"{a} → {b}" for a, b in pairs[chosen]], fontsize=8)
    axes.set(xlabel="time", ylabel="source → receiver", xmargin=0)
    selection = _selection(len(chosen), len(pairs), "channels")
    axes.set_title(f"the traces{selection}, each scaled to its peak", **TITLE)


def _even_choice(count: int, most: int) -> Array:
    """Return at most `most` indices below `count`, evenly spread."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def _selection(drawn: int, count: int, what: str) -> str:
    return f" ({drawn} of {count} {what})" if drawn < count else ""
