"""Errors of every method with default settings. Prints the tables of docs/accuracy.md."""

from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np

import lsl_imaging as lsl

from . import (
    battery,
    core,
    core_battery,
    elongated,
    light,
    losses,
    releases,
    shapes,
    shots,
    stopping,
    trust,
    waves,
)
from .processes import start_worker
from .surveys import CASES, case, smooth_surveys, with_noise
from .tables import row, table

METHODS: dict[str, dict[str, Any]] = {
    "Born": {"method": "born"},
    "Rytov": {"method": "rytov"},
    "LSL": {},
    "LSL, p ≥ 0": {"nonnegative": True},
    "refined": {"refine": True},
    "refined, p ≥ 0": {"refine": True, "nonnegative": True},
}
NOISY = (("surface", 1e-3), ("surface", 1e-2), ("medical", 1e-3), ("surface_monostatic", 1e-3))
UNDER_NOISE = ("Born", "LSL", "refined, p ≥ 0")
SEEDS = 10


def scores_of(survey: lsl.Survey) -> list[float]:
    """Return the score of the paper's method and of each of `METHODS` on one survey."""
    results = (lsl.invert(survey, **options) for options in METHODS.values())
    return [trust.by_the_paper(survey), *(result.score(survey.p_true) for result in results)]


def noisy(name: str, level: float, seed: int) -> list[float]:
    """Return the scores of `UNDER_NOISE` with the noise stated, then with it estimated."""
    clean = case(name)
    surveys = [with_noise(clean, level, seed, stated=stated) for stated in (True, False)]
    return [lsl.invert(s, **METHODS[m]).score(s.p_true) for s in surveys for m in UNDER_NOISE]


def _median_and_worst(scores: np.ndarray) -> str:
    return f"{np.median(scores):.2f} ({scores.max():.2f})"


def main() -> None:
    """Print the tables."""
    apart = ("wave", "optics", "light", "shots", "own", "resonant")
    names = sorted(p.stem for p in CASES.glob("*.npz") if not p.stem.startswith(apart))
    with ProcessPoolExecutor(initializer=start_worker) as pool:
        table("Survey", "paper's method", *METHODS)
        for name, scores in zip(names, pool.map(scores_of, map(case, names)), strict=True):
            row([name, *scores])

        table("Survey", "Noise", *UNDER_NOISE, *(f"{m}, noise estimated" for m in UNDER_NOISE))
        for name, level in NOISY:
            draws = np.transpose(list(pool.map(partial(noisy, name, level), range(SEEDS))))
            row(
                [
                    name,
                    f"{100 * level:g} %",
                    *map(_median_and_worst, draws),
                ]
            )

        by_kind = defaultdict(list)
        kinds, surveys = zip(*smooth_surveys(32, seed=2022), strict=True)
        for kind, scores in zip(kinds, pool.map(scores_of, surveys), strict=True):
            by_kind[kind].append(scores)
        table("Kind", "paper's method", *METHODS)
        for kind, rows in by_kind.items():
            row([kind, *map(_median_and_worst, np.transpose(rows))])

        first = list(pool.map(trust.judge, battery.HELD_OUT))
        trust.report(first)
        second = list(pool.map(trust.judge_shape, shapes.HELD_OUT))
        trust.report_shapes(second)
        third = list(pool.map(trust.outcome, stopping.HELD_OUT))
        trust.report_stopping(dict(zip(stopping.HELD_OUT, third, strict=True)))
        numbers = elongated.HELD_OUT
        fourth = dict(zip(numbers, pool.map(trust.outcome, numbers), strict=True))
        born = dict(zip(numbers, pool.map(trust.born_error, numbers), strict=True))
        trust.report_elongated(fourth, born)
        outcomes = [v.sound for v in first] + [v.sound for v in second] + third
        outcomes += fourth.values()
        releases.compare(dict(zip(releases.NUMBERS, outcomes, strict=True)), pool.map)
        core.accuracy(pool.map)
        light.accuracy(pool.map)
        waves.accuracy(pool.map)
        waves.completion(pool.map)
        waves.faults(pool.map)
        shots.accuracy(pool.map)
    core_battery.main()
    losses.main()


if __name__ == "__main__":
    main()
