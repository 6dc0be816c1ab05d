"""The table of the kinds of data. The shared layers know the kinds through it alone."""

from .kind import Kind
from .optics.light_kind import LIGHT
from .shots.shot_kind import SHOTS
from .spectral.spectral_kind import PLAIN, SPECTRAL
from .waves.wave_kind import WAVES

KINDS = (LIGHT, SPECTRAL, WAVES, SHOTS)
"""A survey is of the first kind that holds it."""

LAYOUTS = tuple(layout for kind in KINDS for layout in kind.layouts)
"""Of those whose marker a file has, its layout is the first that lacks the fewest keys."""

MARKERS = tuple(dict.fromkeys(layout.marker for layout in LAYOUTS))
"""The keys of their data."""

DEFAULT_LAYOUT = PLAIN
"""The layout of a file that has no marker."""


def kind_of(survey: object) -> Kind:
    """Return the kind of a survey. For anything else it is `SPECTRAL`, which then refuses it."""
    return next((kind for kind in KINDS if kind.holds(survey)), SPECTRAL)
