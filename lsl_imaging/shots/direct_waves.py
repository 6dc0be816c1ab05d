"""The gain and the time zero of an instrument, from the direct waves of its reference record.

Lengths and times are in units of σ.
"""

from dataclasses import dataclass

import numpy as np

from lsl_core.inputs import Array

from .band import Band
from .half_space import green

_DELAYS = np.arange(-1000, 1001) * 0.01  # up to a period and a half either way
_RADII = np.geomspace(0.01, 1, 25)  # of a sensor that hears itself in 2D


@dataclass(frozen=True)
class DirectWaves:
    """The best fit of a reference by the waves of a point source in open ground.

    Attributes:
        gain: the factor on the wavelet.
        delay: how much later than stated the source fires.
        misfit: the fraction of the reference that is left unexplained.
    """

    gain: float
    delay: float
    misfit: float


def direct_waves(band: Band, distances: Array, dimension: int) -> Array:
    """Return the wavelet as it arrives at these distances in open ground, shape (T, C)."""
    damped = band.damped
    return damped.traces(damped.spectrum[:, None] * green(damped.omega, distances, dimension))


def fit_direct_waves(band: Band, reference: Array, distances: Array, dimension: int) -> DirectWaves:
    """Fit a reference, shape (T, C), whose sensors lie at these distances.

    In 2D a point hears itself infinitely loudly. So collocated traces count only if there are no
    others, and the radius of the sensor is then fitted too.
    """
    if dimension == 1:
        return _fit(band, reference, distances, dimension)
    if (apart := distances > 0).any():
        return _fit(band, reference[:, apart], distances[apart], dimension)
    fits = (_fit(band, reference, distances + radius, dimension) for radius in _RADII)
    return min(fits, key=lambda fit: fit.misfit)


def _fit(band: Band, reference: Array, distances: Array, dimension: int) -> DirectWaves:
    """Take the delay from the peak of the cross-correlation, within the wavelet's band."""
    weight = (band.omega * band.passed())[:, None]
    model = weight * band.transform(direct_waves(band, distances, dimension))
    seen = weight * band.transform(reference)
    cross = np.sum(model.conj() * seen, axis=1)
    correlation = (np.exp(1j * np.outer(_DELAYS, band.omega)) @ cross).real
    best = np.abs(correlation).argmax()
    if not correlation[best]:
        return DirectWaves(0.0, 0.0, 1.0)
    gain = correlation[best] / np.linalg.norm(model) ** 2
    explained = gain * correlation[best] / np.linalg.norm(seen) ** 2
    return DirectWaves(float(gain), float(_DELAYS[best]), float(np.sqrt(max(1 - explained, 0))))
