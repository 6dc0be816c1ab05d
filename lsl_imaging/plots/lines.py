"""Labelled curves that stay distinct where they overlap."""

from collections.abc import Mapping
from typing import Any, cast

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from lsl_core.inputs import Array

from .sheets import panels
from .style import METHOD_COLOURS, OTHER_COLOURS, TRUTH, method_colour

_FEW_POINTS = 20  # a curve with fewer points than this marks each of them
_CLOSE = 0.03  # curves that differ by less than this fraction look like one
_MARKERS = "osD^vP"
_DASHES = ("-", (0, (4, 2)), ":", "-.")


def curves(
    x: ArrayLike,
    lines: Mapping[str, ArrayLike],
    axes: Axes | None = None,
    *,
    ordered: bool = False,
    **labels: Any,
) -> Figure:
    """Draw labelled curves over x, each in the colour of the method that its label names.

    A true one is dashed black. Curves that share a colour or a path differ in their dashes, and
    each is thinner than the one before, with smaller hollow marks, so that none hides another.
    Curves that are `ordered`, as over λ, are coloured from dark to light instead. `labels` go to
    ``Axes.set``.
    """
    axes = axes or panels(1, 1, (5.6, 3.2))[1][0]
    shades, lateness = sequence_colours(len(lines)), np.linspace(0, 1, len(lines))
    for k, (label, values) in enumerate(lines.items()):
        used = [_colour(line) for line in axes.lines]
        spare = min(OTHER_COLOURS, key=used.count)
        colour = to_hex(shades[k]).upper() if ordered else method_colour(label, spare)
        rivals = sum(_colour(line) == colour or _overlaps(line, values) for line in axes.lines)
        style: dict[str, Any] = {
            "color": colour,
            "linestyle": _DASHES[rivals % len(_DASHES)],
            "linewidth": 1.5 if ordered else 2.6 - 1.4 * lateness[k],
        }
        if np.size(x) < _FEW_POINTS:
            marker, size = _MARKERS[len(used) % len(_MARKERS)], 9 - 5 * lateness[k]
            style |= {"marker": marker, "markersize": 4 if ordered else size, "fillstyle": "none"}
        if colour == METHOD_COLOURS["true"]:
            style |= TRUTH | {"zorder": 3}
        axes.plot(x, values, label=label, **style)
    axes.set(**labels)
    axes.grid(alpha=0.3)
    axes.legend(fontsize=9, handlelength=3)
    return cast(Figure, axes.figure)


def _colour(line: Line2D) -> str:
    """Return a line's colour as `METHOD_COLOURS` writes it, however it was given."""
    return to_hex(line.get_color()).upper()


def _overlaps(line: Line2D, values: ArrayLike) -> bool:
    """Tell whether a curve would cover most of a line. None covers the truth, which lies on top."""
    drawn = np.asarray(line.get_ydata())
    if drawn.shape != np.shape(values) or _colour(line) == METHOD_COLOURS["true"]:
        return False
    return bool(np.isclose(drawn, values, rtol=_CLOSE, atol=0).mean() > 0.5)


def sequence_colours(count: int) -> Array:
    """Return colours from dark to light, stopping short of a yellow that white would swallow."""
    return matplotlib.colormaps["viridis"](np.linspace(0, 0.88, count))
