"""Pictures of the linear algebra: matrices, singular values, and the effect of a threshold."""

from collections.abc import Mapping
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from numpy.typing import ArrayLike

from lsl_core.inputs import Array

from .lines import curves
from .sheets import panels
from .style import OTHER_COLOURS, TITLE, method_colour

_ZERO = 1e-7  # of the largest entry: what an ill-conditioned M leaves of an exact zero
_FAINTEST_CHANGE = 1e-4  # of a datum; smaller changes share the palest colour
_LOWEST_SHOWN = 1e-7  # of the largest singular value; a Gram matrix resolves none below


def matrices(named: Mapping[str, Array], *, block: int = 1, shown: bool = True) -> Figure:
    """Draw the sizes of the entries of square matrices, on a log scale with zeros left white.

    `named` holds the matrices by title. Blocks of side `block` are outlined.
    """
    figure, all_axes = panels(len(named), len(named), (3.4, 2.7), shown=shown)
    for axes, (title, matrix) in zip(all_axes, named.items(), strict=True):
        sizes = np.ma.masked_less_equal(np.abs(matrix), _ZERO * np.abs(matrix).max())
        figure.colorbar(
            axes.imshow(sizes, norm="log", cmap="viridis_r", origin="upper")
        ).minorticks_off()
        for edge in np.arange(block, len(matrix), block) - 0.5:
            axes.axhline(edge, color="0.8", lw=1)
            axes.axvline(edge, color="0.8", lw=1)
        axes.set_title(f"|{title}|", **TITLE)
        axes.locator_params(integer=True)
    return figure


def singular_values(
    spectra: Mapping[str, tuple[ArrayLike, float]], axes: Axes | None = None
) -> Figure:
    """Draw singular values, with full marks above the threshold and hollow ones below.

    `spectra` holds, by label, the values over the largest and the threshold.
    """
    axes = axes or panels(1, 1, (5.6, 3.2))[1][0]
    for k, (label, (given, threshold)) in enumerate(spectra.items()):
        values = np.asarray(given)
        values = values[values > _LOWEST_SHOWN]
        number, kept = np.arange(1, len(values) + 1), values > threshold
        colour = method_colour(label, OTHER_COLOURS[k % len(OTHER_COLOURS)])
        size = max(5 - 1.2 * k, 2)
        axes.semilogy(number[kept], values[kept], "o", color=colour, markersize=size)
        axes.semilogy(number[~kept], values[~kept], "o", color=colour, markersize=size, mfc="none")
        dashes = (3 * k, (3, 3))  # shifted, so that equal ones both show
        axes.axhline(threshold, color=colour, ls=dashes, label=f"{label}: {kept.sum()} kept")
    axes.set(xlabel="number", title="singular values, over the largest")
    axes.locator_params(axis="x", integer=True)
    axes.grid(alpha=0.3)
    axes.legend(fontsize=9, loc="lower left")
    return cast(Figure, axes.figure)


def scattered_data(lambdas: Array, F: Array, F0: Array) -> Figure:
    """Draw by how much a medium changes each entry of the data matrix, one λ below the other.

    `F` and the background's `F0` have the shape (m, K, L), for K sources and L receivers. The
    collocated block, in the first K columns, is outlined.
    """
    m, K, L = F.shape
    size = (min(3.4 + 0.3 * L, 9), min(1.1 + 0.24 * m * K, 7))
    figure, (axes,) = panels(1, 1, size)
    change = np.abs(1 - F / F0).reshape(m * K, L)
    scale = LogNorm(_FAINTEST_CHANGE, 1, clip=True)
    edges = (0.5, L + 0.5, m - 0.5, -0.5)
    image = axes.imshow(
        np.maximum(change, _FAINTEST_CHANGE), "Blues", scale, aspect="auto", extent=edges
    )
    figure.colorbar(image, label="|F₀ − F| / |F₀|").minorticks_off()
    axes.hlines(np.arange(m - 1) + 0.5, 0.5, L + 0.5, "white", lw=2)
    block = Rectangle((0.5, -0.5), K, m, fill=False, color="red", lw=2, label="collocated block")
    axes.add_patch(block).set(clip_on=False, zorder=3)
    axes.set_yticks(range(m), [f"λ = {lam:.3g}" for lam in lambdas])
    axes.set_xticks(range(1, L + 1, 1 + L // 25))
    axes.set_xlabel("receiver")
    axes.set_title(f"the data matrix, {K} × {L} at each λ", **TITLE)
    figure.legend(loc="outside lower center", frameon=False)
    return figure


def threshold_scan(
    thresholds: Array,
    errors: Mapping[str, Array],
    axes: Axes | None = None,
    *,
    chosen: Mapping[str, tuple[float, float]] | None = None,
    title: str = "",
) -> Figure:
    """Draw the error of each method against the threshold of its truncated SVD.

    `chosen` holds, by method, the threshold and the error to mark with a dot.
    """
    axes = axes or panels(1, 1, (5.6, 3.2))[1][0]
    curves(thresholds, errors, axes, xscale="log", ylim=(0, 1.5))
    axes.set(xlabel="threshold", ylabel="relative error", title=title)
    for label, point in (chosen or {}).items():
        axes.plot(*point, "o", color=method_colour(label, "black"), mec="white", zorder=4)
    return cast(Figure, axes.figure)
