"""Figures of images, fit for print: one colour scale, marked sensors, errors in the titles."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, cast

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation
from numpy.typing import ArrayLike

from ..basics.aliases import Array, PathLike
from ..basics.writing import replacing
from ..results.result import Result
from ..solvers.grid import BoxGrid, Grid, sample
from ..surveys.survey import Survey

SOURCE: dict[str, Any] = {"marker": "x", "color": "red", "markersize": 8, "markeredgewidth": 2}
RECEIVER: dict[str, Any] = {
    "marker": "o",
    "color": "tab:green",
    "fillstyle": "none",
    "markeredgewidth": 1.5,
}


def panels(
    count: int, columns: int, size: tuple[float, float], *, shown: bool = True
) -> tuple[Figure, list[Axes]]:
    """Return a figure with `count` axes of the given size; without pyplot unless `shown`."""
    rows = -(-count // columns)
    options: dict[str, Any] = {
        "figsize": (size[0] * columns + 0.8, size[1] * rows + 0.3),
        "layout": "constrained",
    }
    figure = plt.figure(**options) if shown else Figure(**options)
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def panel_size(grid: Grid) -> tuple[float, float]:
    """Return the inches that suit one image on `grid`."""
    if grid.dimension == 1:
        return 4.6, 2.7
    ratio = float(np.clip(grid.extent[-1] / grid.extent[0], 0.25, 1.3))
    width = 3.3 / max(ratio, 0.5) ** 0.6
    return width, 0.85 * width * ratio + 0.75


def draw(
    axes: Axes, grid: Grid, values: Array, *, y: float | None = None, **colours: Any
) -> ScalarMappable | None:
    """Draw nodal values: a curve in 1D, an image in 2D, and in 3D the slice nearest to `y`."""
    axes.set_xlabel("x")
    values = values.reshape(grid.shape)
    if not isinstance(grid, BoxGrid):
        axes.set(aspect="equal", ylabel="y")
        mesh = Triangulation(grid.points[:, 0], grid.points[:, 1], grid.triangles)
        return axes.tripcolor(mesh, values, shading="gouraud", **colours)
    if grid.dimension == 1:
        axes.plot(grid.axes[0], values)
        return None
    if grid.dimension == 3:
        index = np.abs(grid.axes[1] - (grid.extent[1] / 2 if y is None else y)).argmin()
        values = values[:, index]
        axes.set_xlabel(f"x, in the slice y = {grid.axes[1][index]:.2g}")
    x, depth = grid.axes[0], grid.axes[-1]  # downwards, so that a surface array lies on top
    edges = (-x[1] / 2, x[-1] + x[1] / 2, depth[-1] + depth[1] / 2, -depth[1] / 2)
    image = axes.imshow(values.T, extent=edges, interpolation="bilinear", **colours)
    axes.set(xlim=(0, x[-1]), ylim=(depth[-1], 0), ylabel="xyz"[grid.dimension - 1])
    return image


def mark_sensors(axes: Axes, survey: Survey) -> None:
    """Mark the sources by red crosses and the receivers by green circles."""
    measured = np.isfinite(survey.F)
    for label, style, axis in (("receiver", RECEIVER, (0, 1)), ("source", SOURCE, (0, 2))):
        at = survey.sensors[np.flatnonzero(measured.any(axis=axis))]
        height = at[:, -1] if at.shape[1] > 1 else np.zeros(len(at))
        axes.plot(
            at[:, 0],
            height,
            ls="",
            label=label,
            clip_on=False,
            zorder=5,
            scalex=False,
            scaley=False,
            **style,
        )


def compare(
    survey: Survey,
    images: Mapping[str, Result | None],
    *,
    columns: int = 2,
    arrays: Mapping[str, Survey] | None = None,
    y: float | None = None,
    shown: bool = True,
) -> Figure:
    """Draw images side by side on one scale.

    Args:
        survey: gives the sensors to mark and, if it has one, the true medium.
        images: the results by title; None stands for the true medium.
        columns: panels per row.
        arrays: by title, the surveys of panels that used other sensors.
        y: the slice to show of a 3D image.
        shown: make the figure through pyplot, so that ``plt.show()`` displays it.
    """
    grid = next(result.grid for result in images.values() if result is not None)
    figure, all_axes = panels(len(images), min(columns, len(images)), panel_size(grid), shown=shown)
    truth = None if survey.p_true is None else sample(survey.p_true, grid)
    shown_values = [result.p for result in images.values() if result is not None]
    shown_values += [] if truth is None else [truth]
    low, high = min(v.min() for v in shown_values), max(v.max() for v in shown_values)
    limit = np.abs(truth).max() if truth is not None and truth.any() else max(-low, high) or 1
    for axes, (title, result) in zip(all_axes, images.items(), strict=True):
        if result is None:
            on, values = grid, sample(np.nan if truth is None else truth, grid, "p_true")
        else:
            on, values = result.grid, result.p
        image = draw(axes, on, values, y=y, cmap="PuOr_r", vmin=-limit, vmax=limit)
        if grid.dimension == 1:
            if truth is not None and result is not None:
                axes.plot(
                    grid.points[:, 0], truth, color="0.5", ls="--", lw=1, zorder=1, label="true p"
                )
            axes.set(ylabel="p", ylim=(low - 0.08 * limit, high + 0.08 * limit))
        mark_sensors(axes, (arrays or {}).get(title, survey))
        scored = result is not None and truth is not None and truth.any()
        error = f": error {result.error(survey.p_true):.2f}" if result and scored else ""
        axes.set_title(title + error, fontsize=11, pad=9)
    if image is not None:
        clipped = max(-low, high) > 1.05 * limit
        figure.colorbar(
            image,
            ax=all_axes,
            label="p",
            shrink=0.85,
            aspect=12 + 10 * (len(images) // columns),
            pad=0.02,
            extend="both" if clipped else "neither",
        )
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    return figure


def overview(survey: Survey, result: Result, *, shown: bool = True) -> Figure:
    """Draw an image beside the two maps of where to trust it."""
    grid, limit = result.grid, np.abs(result.p).max() or 1
    width, height = panel_size(grid)
    figure, all_axes = panels(
        3, 1 if width > 1.5 * height else 3, (width + 0.8, height), shown=shown
    )
    y = None
    if grid.dimension == 3:  # slice through the strongest feature
        y = (
            np.unravel_index(np.abs(result.p).argmax(), grid.shape)[1]
            / (grid.shape[1] - 1)
            * grid.extent[1]
        )
    maps: Sequence[tuple[str, str, Array, dict[str, Any]]] = [
        (
            f"image (data misfit {result.misfit:.1g})",
            "p",
            result.p,
            {"cmap": "PuOr_r", "vmin": -limit, "vmax": limit},
        ),
        (
            "where the array can see",
            "sensitivity",
            result.sensitivity,
            {"cmap": "bone", "norm": LogNorm()},
        ),
        (
            "smallest feature that it resolves",
            "length",
            result.resolution,
            {"cmap": "bone_r", "vmin": 0},
        ),
    ]
    for axes, (title, label, values, colours) in zip(all_axes, maps, strict=True):
        if (image := draw(axes, grid, values, y=y, **colours)) is None:
            axes.set_ylabel(label)
        else:
            figure.colorbar(image, ax=axes, label=label, shrink=0.85)
        if image is not None or label == "p":
            mark_sensors(axes, survey)
        axes.set_title(title, fontsize=11, pad=9)
    return figure


def pattern(survey: Survey) -> Figure:
    """Draw the data matrix: at how many spectral values each pair of sensors was measured."""
    counts = np.isfinite(survey.F).sum(axis=0)
    rows, columns = counts.shape
    figure, (axes,) = panels(1, 1, (6, 1.2 + min(4.5 * rows / columns, 4.5)))
    m = len(survey.lambdas)
    image = axes.imshow(counts, cmap=plt.get_cmap("Blues", m + 1), vmin=-0.5, vmax=m + 0.5)
    axes.set(xlabel="receiver", ylabel="transmitter", title="the data pattern")
    axes.hlines(np.arange(rows) + 0.5, -0.5, columns - 0.5, "white", lw=0.5)
    axes.vlines(np.arange(columns) + 0.5, -0.5, rows - 0.5, "white", lw=0.5)
    axes.locator_params(integer=True, min_n_ticks=1)
    figure.colorbar(image, label="λ measured", ticks=range(0, m + 1, 1 + m // 8))
    return figure


def curves(
    x: ArrayLike, lines: Mapping[str, ArrayLike], axes: Axes | None = None, **labels: Any
) -> Figure:
    """Draw labelled curves over x; `labels` go to ``Axes.set``. A true one is dashed black."""
    axes = axes or panels(1, 1, (5.6, 3.2))[1][0]
    for label, values in lines.items():
        style: dict[str, Any] = (
            {"color": "black", "ls": "--", "zorder": 3} if label.startswith("true") else {}
        )
        axes.plot(x, values, label=label, marker="o" if np.size(x) < 20 else "", **style)
    axes.set(**labels)
    axes.grid(alpha=0.3)
    axes.legend(fontsize=9)
    return cast(Figure, axes.figure)


def save(figure: Figure, path: PathLike) -> None:
    """Write a figure wholly or not at all, with the same bytes in every run."""
    kind = Path(path).suffix.lower().lstrip(".")
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    with replacing(path) as stream:
        figure.savefig(stream, format=kind, dpi=200, metadata=undated)
