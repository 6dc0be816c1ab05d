"""From the published arrays to surveys and images. docs/light.md gives each assumption's reason."""

from typing import Any

import numpy as np
from scipy.io import loadmat

import lsl_imaging as lsl
from lsl_core.inputs import Array

from ...runtime.writing import PathLike

REFERENCE = 80
"""The depth, in mm, of the scan that stands in for foam with no letter."""

SIDE, POSITIONS = 200.0, 16
"""The side of the scanned square in mm, and the positions along it once they are binned."""

BIN = 0.055
"""The width of a bin, in ns."""

FOAM: dict[str, Any] = {"mua": 5e-4, "musp": 0.313, "refractive_index": 1.23}
SPOT = 14.0
"""The width of the Gaussian that stands for laser and detector at each position, in mm."""

BOX = ((-140, 140), (-140, 140), (0, 90))
RATES = np.array([0.1, 0.5, 1.0, 2.0])
"""The values of s, per ns."""

SETTINGS: dict[str, Any] = {
    "scattering": True,
    "nonnegative": True,
    "regularisation": 0.03,
    "nodes": (25, 25, 13),
}
"""The arguments of `invert`, for every method and depth."""

_FILLED = 79  # bins; the rest of the 256 are padding
_REPEATS = 3  # the files hold means: three times each value is a whole number
_CORNER, _UNLIT = 4, 3  # positions and bins that the pulse has not yet reached
_ADDED = 20  # bins of dark counts, put before the record


def read(path: PathLike) -> Array:
    """Return the photons of one scan, shape (64, 64, 79)."""
    return _REPEATS * loadmat(path)["raw_data"][..., :_FILLED]


def binned(scan: Array, positions: int = POSITIONS) -> Array:
    """Add up neighbouring positions, leaving `positions` along each side."""
    step = len(scan) // positions
    return scan.reshape(positions, step, positions, step, -1).sum(axis=(1, 3))


def centres(positions: int) -> Array:
    """Return the coordinates of evenly spaced positions along one side, in mm."""
    return SIDE * ((np.arange(positions) + 0.5) / positions - 0.5)


def survey_of(scan: Array, reference: Array, positions: int = POSITIONS) -> lsl.Survey:
    """Describe a scan as a list of channels, each of which is collocated."""
    counts, counts0 = (
        binned(_with_dark_bins(photons), positions).reshape(positions**2, -1).T
        for photons in (scan, reference)
    )
    diffusivity = 299.792458 / FOAM["refractive_index"] / (3 * FOAM["musp"])
    return lsl.optical_survey(
        counts=counts,
        counts0=counts0,
        times=BIN * np.arange(len(counts)),
        extent=BOX,
        sensors=[(x, y, 0) for x in centres(positions) for y in centres(positions)],
        channels=[(position, position) for position in range(positions**2)],
        sensor_width=SPOT,
        lambdas=RATES / diffusivity,
        drift="both",
        **FOAM,
    )


def _with_dark_bins(scan: Array) -> Array:
    """Lengthen the record backwards, with the dark counts that the corners show.

    In the middle of the scan, which is nearest to the instrument, it starts with the pulse.
    """
    ends = np.r_[:_CORNER, -_CORNER:0]
    dark = scan[np.ix_(ends, ends)][..., :_UNLIT].mean()
    return np.pad(scan, [(0, 0), (0, 0), (_ADDED, 0)], constant_values=dark)
