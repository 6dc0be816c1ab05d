"""The surveys that the benchmarks invert."""

from dataclasses import replace
from pathlib import Path

import numpy as np

import lsl_core as lsl
from lsl_core.companion.experiments import SURFACE, Bumps, Experiment

CASES = Path(__file__).parents[1] / "tests" / "cases"


def case(name: str) -> lsl.Survey:
    """Load a spectral survey of tests/cases."""
    survey = lsl.load_survey(CASES / f"{name}.npz")
    assert isinstance(survey, lsl.Survey)
    return survey


def along_surface(sources: int, receivers: int, lambdas: list[complex]) -> lsl.Survey:
    """Return the surface medium under evenly spread sensors."""
    x = np.linspace(0.15, 2.85, receivers)
    chosen = np.linspace(0, receivers, 2 * sources + 1)[1::2].astype(int)
    sensors = [(at, 0.0) for at in (*x[chosen], *np.delete(x, chosen))]
    experiment = replace(SURFACE, sensors=sensors, sources=sources, lambdas=lambdas)
    return experiment.measure(lsl.Box(SURFACE.extent, [241, 81]))


def many_lambdas() -> lsl.Survey:
    """Return the surface survey at 12 λ."""
    experiment = replace(SURFACE, lambdas=np.geomspace(1, 200, 12).tolist())
    return experiment.measure(lsl.Box(SURFACE.extent, [241, 81]))


def volume() -> lsl.Survey:
    """Return two bumps in a cube, under 8 x 8 receivers of which 4 transmit."""
    line = np.linspace(0.08, 0.92, 8)
    sensors = sorted(
        ((x, y, 0.0) for x in line for y in line),
        key=lambda at: not {at[0], at[1]} <= {line[2], line[5]},
    )
    medium = Bumps([[60, 0.09, 0.35, 0.4, 0.22], [60, 0.1, 0.68, 0.62, 0.3]])
    return Experiment((1, 1, 1), medium, [2, 8, 30, 80, 200], sensors, 0.03, 4).measure(
        lsl.Box((1, 1, 1), 50)
    )


def with_noise(survey: lsl.Survey, level: float, seed: int, stated: bool = True) -> lsl.Survey:
    """Multiply each entry of F and dF by 1 + level x a standard normal number."""
    shake = 1 + level * np.random.default_rng(seed).standard_normal((2, *survey.F.shape))
    noise = level if stated else None
    return replace(survey, F=survey.F * shake[0], dF=survey.dF * shake[1], noise=noise)
