"""The faults of an instrument or its description that a survey is tested for."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from ..basics.aliases import Array
from ..basics.errors import InputError
from ..fitting.evidence import Evidence
from ..problem.spectral import Problem
from .places import moves, swaps
from .suspects import Suspect
from .trials import PROBE, secant_of, trial_data

_WILDEST_GAIN = 10.0  # of one sensor; a misplaced one mimics greater gains
_MOST_SENSORS = 128  # for whose places are tested; the cost grows with their square


def suspects(problem: Problem, evidence: Evidence) -> list[Suspect]:
    """List the faults that could have spoilt a survey.

    A measured background shares the survey's geometry, so that only gains can have drifted.
    """
    found = [*_gains(problem)]
    if problem.data.reference is None:
        found += _geometry(problem)
        if len(problem.data.sensors) <= _MOST_SENSORS:
            with suppress(InputError):
                found += moves(problem)
                found += swaps(problem, evidence, found[1 : 1 + len(problem.data.sensors)])
    return found


def _gains(problem: Problem) -> Iterator[Suspect]:
    """Yield a gain on all channels, then one for each sensor."""
    rows, F = problem.rows, problem.rows.pick(problem.data.values)

    def describe(size: float, which: str, power: float = 1) -> str:
        factor = abs(1 / (1 - power * size or np.nan)) ** (1 / power)
        return (
            f"{which} about {factor:.3g} times what the sensors should read; "
            "divide that gain out, or check the units"
        )

    def secant(size: float, signature: Array, power: float = 1) -> Array:
        if not 1 / _WILDEST_GAIN < 1 - power * size < _WILDEST_GAIN:
            raise InputError("one sensor's gain is not that far off; its place may be")
        return signature

    yield Suspect(-F, partial(describe, which="F and dF are"))
    for sensor, label in enumerate(problem.data.labels):
        ends = 1.0 * (rows.a == sensor) + (rows.b == sensor)
        which = f"the data of sensor {label} are"
        signature, power = -F * ends, ends.max()
        yield Suspect(
            signature,
            partial(describe, which=which, power=power),
            partial(secant, signature=signature, power=power),
        )


def _geometry(problem: Problem) -> Iterator[Suspect]:
    """Yield the sensors' width, the unit of λ and the place of each wall, by their logarithms."""
    data, grid = problem.data, problem.solver.grid

    def wider(size: float) -> Array:
        return trial_data(problem, width=problem.width * np.exp(size))

    def rescaled(size: float) -> Array:
        F = trial_data(problem, lambdas=data.lambdas * np.exp(size))
        return np.stack([F[0], F[1] * np.exp(size)])

    def moved_wall(size: float, axis: int, far: bool) -> Array:
        extent, sensors = np.array(grid.extent), data.sensors.copy()
        along, step = sensors[:, axis] - grid.corner[axis], extent[axis] * np.expm1(size)
        on_wall = np.abs(along - far * extent[axis]) < problem.width / 2  # these move with it
        extent[axis] += step
        along = np.clip(along + step * (on_wall == far), 0, extent[axis])
        sensors[:, axis] = grid.corner[axis] + along
        return trial_data(problem, sensors=sensors, extent=extent)

    def wall(size: float, axis: int) -> str:
        side = grid.extent[axis]
        return f"extent: along {'xyz'[axis]} the data fit {side * np.exp(size):.3g}, not {side:.3g}"

    def width(size: float) -> str:
        fitted = problem.width * np.exp(size)
        return f"sensor_width: the data fit {fitted:.3g}, not {problem.width:.3g}"

    def unit(size: float) -> str:
        return f"lambdas: the data fit {np.exp(size):.3g} times these; check their unit"

    faults: list[tuple[Callable[[float], Array], Callable[[float], str]]]
    faults = [(wider, width), (rescaled, unit)]
    for axis, far in np.ndindex(grid.dimension, 2):
        faults.append((partial(moved_wall, axis=axis, far=bool(far)), partial(wall, axis=axis)))
    for changed, describe in faults:
        with suppress(InputError):  # such as the walls of a mesh, which cannot move
            secant = secant_of(problem, changed)
            yield Suspect(secant(PROBE), describe, secant)
