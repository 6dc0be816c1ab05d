"""The media that a survey holds, with their axes the right way round.

A user's array is turned if its shape shows that its axes are swapped. An array that was
sampled on a solver's grid, or that a survey already holds, may have uneven cells on purpose.
Such arrays are remembered, so that they pass through `dataclasses.replace` unturned.
"""

from weakref import WeakValueDictionary

from ..basics.aliases import Array, Medium
from ..basics.errors import numbers
from ..solvers.grid import Grid, sample
from ..solvers.orientation import oriented

_VOUCHED: WeakValueDictionary[int, Array] = WeakValueDictionary()


def vouched(medium: Array) -> Array:
    """Note that the axes of this very array are x, y, z, whatever its shape, and return it."""
    _VOUCHED[id(medium)] = medium
    return medium


def upright(medium: Medium, grid: Grid, name: str) -> Medium:
    """Return a medium with its axes in the order x, y, z; see `solvers.orientation`."""
    return medium if id(medium) in _VOUCHED else oriented(medium, grid, name)


def checked_medium(medium: Medium, domain: Grid, name: str) -> Array:
    """Return an upright copy of a medium in double precision, or refuse it."""
    values = numbers(upright(medium, domain, name), name)
    sample(values, domain, name)
    return vouched(values)
