"""The battery's fourth part: domains that are 2 to 40 times as long as they are wide.

Each survey has a *scale* between the width and the length of its domain, which sets its λ, its
features and its aperture. At the width it is like a surface array, and at the length like a rod.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial import Delaunay

import lsl_imaging as lsl
from lsl_core.inputs import Array

from .battery import NOISE_LEVELS, Trial

FIRST = 20_000
"""The lowest number of this part."""

SET_ON, HELD_OUT = range(20_000, 20_100), range(21_000, 21_100)
"""The numbers on which the constants were set, and those that docs/accuracy.md reports on."""

FAMILIES = ("strip, one wall", "strip, both walls", "leaky strip", "winding strip", "bar, in 3D")
"""The domain of a survey, and the place of its sensors. Its number picks one."""

_APERTURE = 2.5  # in scales, as for the surface arrays of the first part
_STEPS_PER_WIDTH = 1.5  # of a sensor, on the mesh of a winding strip


def family(number: int) -> str:
    """Return the kind of the survey of this number."""
    return FAMILIES[number % len(FAMILIES)]


def survey(number: int) -> lsl.Survey:
    """Draw the survey of this number."""
    rng = np.random.default_rng([7, number])
    robin = 10 ** rng.uniform(-2, 1.5) if family(number) == "leaky strip" else 0.0
    straight = _straight(number, rng, robin)
    if straight.kind == "winding strip":
        return _winding(straight)
    box = lsl.Box(straight.extent, straight.nodes, robin=robin)
    return straight.measured(box, straight.medium)


def _straight(number: int, rng: np.random.Generator, robin: float) -> Trial:
    """Draw a trial in a box of width 1."""
    name = family(number)
    dimension = 3 if name == "bar, in 3D" else 2
    length = 2 * 20 ** rng.random()
    is_costly = name in ("winding strip", "bar, in 3D")
    scale = length ** rng.uniform(0.6 if is_costly else 0.1, 1)
    if robin:  # The walls then damp all fields, and the array must be short enough to hear itself.
        scale = min(scale, 3 * np.sqrt(1 / np.pi**2 + 1 / (2 * robin)))
    aperture = min(_APERTURE * scale, length)
    start = rng.uniform(0, length - aperture)

    count = int(rng.integers(6, 13))
    sensors = np.zeros((count, dimension))
    sensors[:, 0] = start + aperture * (rng.permutation(count) + rng.random(count)) / count
    if name != "strip, one wall":
        sensors[:, -1] = rng.integers(2, size=count)
    sensors[:, 1:-1] = rng.random((count, dimension - 2))

    amplitude = 10 ** rng.uniform(0.3, 1.6) / scale**2
    features = []
    for _ in range(rng.integers(1, 4)):
        height = amplitude * rng.uniform(0.6, 1)
        radius = scale * rng.uniform(0.05, 0.13)
        along = start + aperture * rng.uniform(0.15, 0.85)
        features.append([height, radius, along, *rng.uniform(0.2, 0.6, dimension - 1)])

    lambdas = np.geomspace(rng.uniform(0.5, 3), rng.uniform(100, 300), rng.integers(4, 8))
    return Trial(
        number=number,
        kind=name,
        extent=np.r_[length, np.ones(dimension - 1)],
        sensors=sensors,
        width=min(scale * rng.uniform(0.02, 0.04), 0.25),
        sources=int(rng.integers(1, 5)),
        lambdas=lambdas / scale**2,
        features=np.array(features),
        sharp=bool(rng.random() < 0.25),
        noise=float(rng.choice([0.0, 0.0, *NOISE_LEVELS])),
        stated=bool(rng.random() < 0.5),
    )


def _winding(straight: Trial) -> lsl.Survey:
    """Shear a strip along one period of a sine, and measure it on a mesh."""
    length = straight.extent[0]

    def sheared(points: Array) -> Array:
        x, y = points.T
        return np.c_[x, y + length / 10 * np.sin(2 * np.pi * x / length)]

    nodes = np.round(straight.extent / straight.width * _STEPS_PER_WIDTH) + 1
    grid = lsl.Box(straight.extent, nodes).grid
    mesh = lsl.Mesh(sheared(grid.points), Delaunay(grid.points).simplices)
    wound = replace(straight, sensors=sheared(straight.sensors))
    return wound.measured(mesh, straight.medium(*grid.points.T))
