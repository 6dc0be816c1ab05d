"""Random surveys, sound and spoilt, on which the error model is set and judged.

Each is made from its number alone, and has one spoilt twin. The package's constants were set on
the first half of the numbers; docs/accuracy.md reports on the second.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

import lsl_imaging as lsl
from lsl_core.forward.solver import Solver
from lsl_core.inputs import Array, Medium

SET_ON, HELD_OUT = range(0, 240, 2), range(240, 480, 2)
"""The numbers of the two halves: 120 trials, or 240 surveys, each."""

KINDS = ("rod", "surface", "monostatic", "ring", "volume")
NOISE_LEVELS = (0.0, 0.0, 1e-5, 1e-4, 1e-3, 1e-3, 1e-2)
_NODES_PER_WIDTH = {1: 12.0, 2: 2.3, 3: 1.7}  # finer than any inversion's grid, and not nested


@dataclass(frozen=True, eq=False)
class Trial:
    """A medium and an array, from which a sound and a spoilt survey are made."""

    number: int
    kind: str
    extent: Array
    sensors: Array
    width: float
    sources: int
    lambdas: Array
    features: Array  # height, radius and centre of each
    sharp: bool
    noise: float
    stated: bool

    def medium(self, *x: Array) -> Array:
        """Evaluate the medium: Gaussian bumps, or balls with a steep edge."""
        total = np.zeros_like(x[0])
        for amplitude, radius, *centre in self.features:
            distance = np.sqrt(sum((at - c) ** 2 for at, c in zip(x, centre, strict=True))) / radius
            edge = (1 - np.tanh((distance - 1.4) / 0.1)) / 2
            total += amplitude * (edge if self.sharp else np.exp(-(distance**2) / 2))
        return total

    @property
    def positive(self) -> bool:
        """Whether the medium is nowhere negative."""
        return bool(self.features[:, 0].min() > 0)

    @property
    def fault(self) -> str:
        """The way in which this trial's twin is spoilt."""
        return list(FAULTS)[self.number // 2 % len(FAULTS)]

    @property
    def nodes(self) -> Array:
        """The number of nodes on each axis of the grid that simulates the data."""
        return np.round(self.extent / self.width * _NODES_PER_WIDTH[self.extent.size])

    def sound(self) -> lsl.Survey:
        """Measure the medium."""
        return self.measured(lsl.Box(self.extent, self.nodes), self.medium)

    def measured(self, solver: Solver, medium: Medium) -> lsl.Survey:
        """Measure any medium with this trial's array and noise."""
        survey = lsl.simulate(
            solver,
            medium,
            self.lambdas,
            self.sensors,
            self.width,
            sources=self.sources,
            measured=np.eye(self.sources) if self.kind == "monostatic" else True,
            noise=self.noise,
            seed=self.number,
        )
        return replace(survey, noise=self.noise if self.stated else None)

    def spoilt(self) -> lsl.Survey:
        """Measure the medium, with one thing wrong."""
        return FAULTS[self.fault](self, np.random.default_rng([1, self.number]))


def trial(number: int) -> Trial:
    """Draw the trial of this number."""
    rng, kind = np.random.default_rng([0, number]), KINDS[number // 2 % len(KINDS)]
    count, sources = int(rng.integers(8, 15)), int(rng.integers(1, 5))
    width, radii = rng.uniform(0.03, 0.05), (0.07, 0.14)
    if kind == "rod":
        extent, sensors, sources = [1.0], np.array([[0.0], [1.0]]), 1 + sources % 2
        width, radii, low, high = width / 2, (0.04, 0.1), [0.15], [0.85]
    elif kind == "ring":
        turn = 2 * np.pi * (rng.permutation(count + 4) + rng.random()) / (count + 4)
        ray = np.c_[np.cos(turn), np.sin(turn)]
        extent, sensors = [1.0, 1.0], 0.5 + 0.5 * ray / np.abs(ray).max(axis=1, keepdims=True)
        low, high = [0.25, 0.25], [0.75, 0.75]
    elif kind == "volume":
        line = (0.2, 0.5, 0.8)
        sensors = rng.permutation([(x, y, 0.0) for x in line for y in line])
        extent, sources, width = [1.0, 1.0, 0.7], max(sources, 2), width + 0.025
        radii, low, high = (0.09, 0.14), [0.3, 0.3, 0.18], [0.7, 0.7, 0.32]
    else:
        extent = [rng.uniform(1.8, 3), 1.0]
        sensors = np.c_[rng.permutation(np.linspace(0.1, 0.9, count)) * extent[0], np.zeros(count)]
        low, high = [0.25 * extent[0], 0.2], [0.75 * extent[0], 0.45]
    lambdas = np.geomspace(rng.uniform(0.5, 3), rng.uniform(100, 300), rng.integers(4, 8))
    amplitude = 10 ** rng.uniform(0.3, 1.8)
    features = np.array(
        [
            [amplitude * rng.uniform(0.6, 1), rng.uniform(*radii), *rng.uniform(low, high)]
            for _ in range(rng.integers(1, 4))
        ]
    )
    if rng.random() < 0.3:  # a negative feature, too shallow to move an eigenvalue onto a λ
        volume = (2.5 * features[0, 1]) ** len(extent) / np.prod(extent)
        depth = min(features[0, 0], 0.4 * lambdas[0] / volume)
        features[:, 0] *= depth / features[0, 0]
        features[0, 0] *= -1
    return Trial(
        number=number,
        kind=kind,
        extent=np.array(extent),
        sensors=sensors,
        width=width,
        sources=count if kind == "monostatic" else sources,
        lambdas=lambdas,
        features=features,
        sharp=bool(rng.random() < 0.35),
        noise=float(rng.choice(NOISE_LEVELS)),
        stated=bool(rng.random() < 0.5),
    )


def _off_by(rng: np.random.Generator, least: float, most: float) -> float:
    """Draw a factor that is between `least` and `most` away from 1, either way."""
    return float(np.exp(rng.choice([-1, 1]) * least * (most / least) ** rng.random()))


def _width(trial: Trial, rng: np.random.Generator) -> lsl.Survey:
    return replace(trial.sound(), sensor_width=trial.width * _off_by(rng, 0.02, 0.3))


def _scaled(survey: lsl.Survey, gain: Array | float) -> lsl.Survey:
    return replace(survey, F=survey.F * gain, dF=np.multiply(survey.dF, gain))  # type: ignore[arg-type]


def _gain(trial: Trial, rng: np.random.Generator) -> lsl.Survey:
    return _scaled(trial.sound(), _off_by(rng, 0.02, 0.7))


def _sensor_gain(trial: Trial, rng: np.random.Generator) -> lsl.Survey:
    gains = np.ones(len(trial.sensors))
    gains[culprit(trial)] = _off_by(rng, 0.03, 0.5)
    return _scaled(trial.sound(), np.outer(gains[: trial.sources], gains))


def _moved(trial: Trial, rng: np.random.Generator) -> lsl.Survey:
    sensors = trial.sensors.copy()
    at = sensors[culprit(trial)]
    axis = np.minimum(at, trial.extent - at).argmax()  # along the wall, where there is one
    at[axis] += np.sign(trial.extent[axis] / 2 - at[axis] or 1) * rng.uniform(0.5, 3) * trial.width
    return replace(trial.sound(), sensors=sensors)


def _swapped(trial: Trial, rng: np.random.Generator) -> lsl.Survey:
    sensors, one = trial.sensors.copy(), culprit(trial)
    other = (one + int(rng.integers(1, len(sensors)))) % len(sensors)
    sensors[[one, other]] = sensors[[other, one]]
    return replace(trial.sound(), sensors=sensors)


def _depth(trial: Trial, rng: np.random.Generator) -> lsl.Survey:
    extent, sensors = trial.extent.copy(), trial.sensors.copy()
    extent[-1] *= _off_by(rng, 0.1, 0.35)
    on_far_wall = sensors[:, -1] >= min(extent[-1], trial.extent[-1])
    sensors[on_far_wall, -1] = extent[-1]
    truth = trial.medium(*lsl.Box(extent, 41).grid.points.T).reshape((41,) * extent.size)
    return replace(trial.sound(), extent=extent, sensors=sensors, p_true=truth)


def _understated(trial: Trial, rng: np.random.Generator) -> lsl.Survey:
    noise = max(trial.noise, 1e-3)
    return replace(replace(trial, noise=noise).sound(), noise=noise / 10 ** rng.uniform(1, 3))


def _negated(trial: Trial, rng: np.random.Generator) -> lsl.Survey:
    return replace(trial.sound(), lambdas=-trial.lambdas)


def _resonant(trial: Trial, rng: np.random.Generator) -> lsl.Survey:
    return replace(trial, lambdas=-trial.lambdas * rng.uniform(0.5, 1)).sound()


def culprit(trial: Trial) -> int:
    """Return the sensor that a fault of one sensor strikes."""
    return int(np.random.default_rng([2, trial.number]).integers(len(trial.sensors)))


FAULTS: dict[str, Callable[[Trial, np.random.Generator], lsl.Survey]] = {
    "width": _width,
    "gain": _gain,
    "sensor gain": _sensor_gain,
    "moved sensor": _moved,
    "swapped sensors": _swapped,
    "depth": _depth,
    "understated noise": _understated,
    "sign of λ": _negated,
    "resonances": _resonant,
}
