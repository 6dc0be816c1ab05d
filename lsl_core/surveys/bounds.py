"""A box that is given by its bounds, in place of its sides."""

import numpy as np

from ..basics.aliases import Array
from ..basics.errors import InputError
from .sensors import outside_box


def sides_and_origin(
    extent: Array, origin: Array | None, sensors: Array
) -> tuple[Array, Array | None]:
    """Return the sides and the lowest corner of a box, from its sides or its bounds.

    Bounds are two numbers for each coordinate of the `sensors`: a (low, high) for each axis,
    or the lowest and the highest corner. Where both readings make a box, it is the one that
    holds the sensors.
    """
    d = sensors.shape[1] if sensors.ndim == 2 else 0
    if extent.size != 2 * d or not d:
        return extent, None if origin is None else origin.ravel()
    by_axis, by_corner = extent.reshape(d, 2).T, extent.reshape(2, d)
    options = {(3, 2): [by_axis], (2, 3): [by_corner]}.get(extent.shape, [by_axis, by_corner])
    boxes = [(high - low, low) for low, high in np.unique(options, axis=0) if np.all(low < high)]
    holding = [(sides, low) for sides, low in boxes if not outside_box(sensors, low, sides).any()]
    if d == 1 and not holding and extent.min() > 0:
        return extent, origin  # the sides of a rectangle, whose sensors lack a coordinate
    if not boxes:
        raise InputError(f"extent: the bounds {extent.tolist()} need low < high on each axis")
    if len(holding) > 1:
        raise InputError(
            f"extent: {extent.tolist()} could list a (low, high) for each axis or two corners; "
            "give the sides as extent, and the lowest corner as origin"
        )
    sides, low = (holding or boxes)[0]
    if origin is not None and not np.array_equal(origin.ravel(), low):
        raise InputError("origin: differs from the bounds in extent; give bounds or an origin")
    return sides, low if low.any() else None
