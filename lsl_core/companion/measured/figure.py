"""The figure: one row for each depth, and one column for each method."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from ...basics.aliases import Array
from .judging import DEEPEST, PIXELS, View
from .scans import POSITIONS, SIDE, centres
from .source import CREDIT

_CLIPPED = 0.995  # the quantile at which a panel's colours end


def draw(views: Mapping[int, Mapping[str, View]], outline: Array) -> Figure:
    """Draw the views, by depth in mm and by method, each with the letter's outline."""
    columns = len(next(iter(views.values())))
    figure = Figure(figsize=(2.6 * columns + 0.6, 2.75 * len(views) + 0.9), layout="constrained")
    axes = figure.subplots(len(views), columns, sharex=True, sharey=True, squeeze=False)
    across, half = centres(PIXELS), SIDE / 2
    for row, (depth, by_method) in zip(axes, views.items(), strict=True):
        for ax, (method, view) in zip(row, by_method.items(), strict=True):
            top = np.quantile(view.front, _CLIPPED)
            ax.imshow(view.front, "magma", vmax=top, extent=(-half, half, -half, half))
            ax.contour(across, -across, outline, [0.5], colors="cyan", linewidths=0.9)
            found = "" if view.depth is None else f", depth {view.depth:.0f} mm"
            ax.set_title(f"{method}\noverlap {view.overlap(outline):.2f}{found}", fontsize=10)
        row[0].set_ylabel(f"letter at {depth} mm\ny (mm)")
    for ax in axes[-1]:
        ax.set_xlabel("x (mm)")
    figure.suptitle(f"A letter in foam, from {POSITIONS} × {POSITIONS} measured histograms")
    figure.supxlabel(
        f"Bright: late light lost, or absorption summed down to {DEEPEST:g} mm; each panel on its "
        f"own scale. Line: the letter in the full 20 mm scan's late light.\n{CREDIT}",
        fontsize=8.5,
    )
    return figure
