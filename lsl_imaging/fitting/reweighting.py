"""The prior of a refinement, which is reweighted by the present image at each step."""

from dataclasses import astuple, dataclass, replace

import numpy as np

from lsl_core.inputs import Array

from .direct import Direct
from .prior import Prior

PLATEAU = 0.8
"""The fraction of an image's peak at which the prior levels off, so that flat tops stay flat."""

FINE_COSINES = 5000  # all of a 2D grid's, and as many as a step can afford in 3D
_NOISY_DAMPING = 6e-4  # the last damping of a refinement above which its data count as noisy


@dataclass(frozen=True)
class Reweighting:
    """How the prior's size depends on an image: pilot^depth (strength + empty)^power.

    Attributes:
        power: above 1/2, each step also draws a feature together.
        empty: the floor where the image is empty. Too low, it shuts a missed feature out.
        depth: how much of the pilot's leaning towards depth is kept.
        edges: the weight of the spectrum of sharp edges.
    """

    power: float
    empty: float
    depth: float
    edges: float

    @classmethod
    def after(cls, direct: Direct) -> "Reweighting":
        """Choose between `PRECISE` and `NOISY` by the damping at which noise will end the steps."""
        noisy = np.median(direct.linear.noise.total / direct.pilot.errors.total)
        noisiness = min(np.sqrt(noisy * direct.likelihood.damping / _NOISY_DAMPING), 1)
        return cls(*np.average([astuple(PRECISE), astuple(NOISY)], 0, [1 - noisiness, noisiness]))

    def widened(self, pilot: Prior) -> Prior:
        """Return the pilot's prior with the finer cosines that a refinement can reach."""
        return replace(pilot, cosines=pilot.cosines.widened(FINE_COSINES, self.edges))

    def prior(self, even: Prior, image: Array) -> Prior:
        """Return the prior for the step from an image."""
        strength = np.tanh(np.abs(image) / (PLATEAU * np.abs(image).max() or 1))
        return replace(even, size=even.size**self.depth * (strength + self.empty) ** self.power)


PRECISE = Reweighting(power=0.5, empty=0.001, depth=0.0, edges=0.7)
"""Precise data fix a feature's depth, size and edges themselves."""

NOISY = Reweighting(power=0.75, empty=0.05, depth=0.5, edges=0.15)
"""Noisy data do not, and without the direct image's leanings a refinement would blur it."""
