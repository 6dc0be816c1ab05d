"""Sensors that are not where the survey says: moved, or swapped with each other."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations, islice

import numpy as np

from ..basics.aliases import Array
from ..fitting.evidence import Evidence
from ..problem.spectral import Problem
from .suspects import Suspect, first_look
from .trials import PROBE, secant_of, trial_data

_SYMMETRIC = 1e-9  # an exchange that changes F by less is a symmetry of the array
_SHIFT_UNIT = 10  # sensor widths, so that a shift is as small a number as the other faults
_MOST_SWAPS = 300  # all pairs of 25 sensors; of more, those of the sensors that fit worst


def moves(problem: Problem) -> Iterator[Suspect]:
    """Yield a shift of each sensor along each axis."""
    data, grid, rows = problem.data, problem.solver.grid, problem.rows
    n, (a, b), unit = len(data.sensors), data.pairs.T, _SHIFT_UNIT * problem.width

    def shifted(size: float, axis: int, which: Array) -> Array:
        sensors = data.sensors.copy()
        sensors[which, axis] += size * unit
        return np.clip(sensors, grid.corner, grid.corner + grid.extent)

    def moved(size: float, axis: int, sensor: int) -> Array:
        return trial_data(problem, sensors=shifted(size, axis, np.array([sensor])))

    def describe(size: float, axis: int, sensor: int) -> str:
        at = ", ".join(f"{x:.3g}" for x in shifted(size, axis, np.array([sensor]))[sensor])
        return f"sensors: sensor {data.labels[sensor]} seems to stand elsewhere, near ({at})"

    for axis in range(grid.dimension):  # one solve serves all: each sensor gets a shifted twin
        inwards = np.where(data.sensors[:, axis] < grid.corner[axis] + grid.extent[axis] / 2, 1, -1)
        twins = data.sensors + np.outer(inwards * PROBE * unit, np.eye(grid.dimension)[axis])
        pairs = np.vstack([np.c_[a + n, b + n * (a == b)], np.c_[a, b + n]])
        both = trial_data(problem, sensors=np.vstack([data.sensors, twins]), pairs=pairs)
        first, second = (rows.pick(problem.background.F - F) for F in np.split(both, 2, axis=-1))
        for sensor in range(n):
            change = np.where(rows.a == sensor, first, second * (rows.b == sensor))
            yield Suspect(
                change / (inwards[sensor] * PROBE),
                partial(describe, axis=axis, sensor=sensor),
                secant_of(problem, partial(moved, axis=axis, sensor=sensor)),
            )


def swaps(problem: Problem, evidence: Evidence, by_sensor: list[Suspect]) -> Iterator[Suspect]:
    """Yield the exchanges of two sensors, first of those whose gains fit worst."""
    data, n = problem.data, len(problem.data.sensors)
    F = trial_data(problem, pairs=np.indices((n, n)).reshape(2, -1).T).reshape(2, -1, n, n)
    hints = first_look(evidence, by_sensor)[1]

    def describe(_: float, one: int, other: int) -> str:
        first, second = sorted(data.labels[[one, other]])
        return f"sensors: sensor {first} and sensor {second} seem to be swapped"

    for one, other in islice(combinations(np.argsort(-hints), 2), _MOST_SWAPS):
        places = np.arange(n)
        places[[one, other]] = other, one
        (a, b), (c, d) = data.pairs.T, places[data.pairs.T]
        change = problem.rows.pick(F[..., a, b] - F[..., c, d])
        if np.abs(change).max() > _SYMMETRIC * np.abs(F).max():
            yield Suspect(change, partial(describe, one=one, other=other))
