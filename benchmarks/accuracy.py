"""Errors of every method with default settings. Prints the tables of docs/accuracy.md."""

import warnings
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

import lsl_core as lsl

from .surveys import CASES, random_surveys

HEADER = ("Born", "Rytov", "paper's LSL", "LSL", "LSL, p ≥ 0", "refined", "refined, p ≥ 0")
NOISE_LEVELS = (1e-5, 1e-4, 1e-3, 1e-2)


def errors(survey: lsl.Survey) -> list[float]:
    """Return the error of each method in `HEADER`."""
    results = [lsl.invert(survey, method=method) for method in ("born", "rytov")]
    results.append(lsl.invert_as_printed(survey))
    results += [
        lsl.invert(survey, refine=r, nonnegative=n) for r in (False, True) for n in (False, True)
    ]
    return [result.error(survey.p_true) for result in results]


def row(cells: Iterable[object]) -> None:
    """Print one row of a Markdown table."""
    print(
        "|",
        " | ".join(f"{c:.2f}" if isinstance(c, float) else str(c) for c in cells),
        "|",
        flush=True,
    )


def table(*header: str) -> None:
    """Start a Markdown table."""
    print()
    row(header)
    print("|---" * len(header) + "|")


def under_noise(survey: lsl.Survey, level: float, method: str, *, stated: bool) -> str:
    """Return the median and the largest error over 20 seeds."""
    scores = []
    for seed in range(20):
        shake = 1 + level * np.random.default_rng(seed).standard_normal((2, *survey.F.shape))
        noisy = replace(
            survey, F=survey.F * shake[0], dF=survey.dF * shake[1], noise=level if stated else None
        )
        scores.append(lsl.invert(noisy, method=method).error(survey.p_true))
    return f"{np.median(scores):.2f} ({max(scores):.2f})"


def main() -> None:
    """Print the three tables."""
    table("Survey", *HEADER)
    for path in sorted(CASES.glob("*.npz")):
        row([path.stem, *errors(lsl.load_survey(path))])

    table("Kind", *HEADER)
    by_kind = defaultdict(list)
    for kind, survey in random_surveys(32, seed=2022):
        by_kind[kind].append(errors(survey))
    for kind, scores in by_kind.items():
        row([kind, *(f"{np.median(s):.2f} ({s.max():.2f})" for s in np.transpose(scores))])

    table("Survey", "Noise", "Born", "LSL", "Born, noise estimated", "LSL, noise estimated")
    for name in ("surface", "medical", "surface_monostatic", "rod"):
        survey = lsl.load_survey(CASES / f"{name}.npz")
        for level in NOISE_LEVELS:
            cells = [
                under_noise(survey, level, m, stated=s)
                for s in (True, False)
                for m in ("born", "lsl")
            ]
            row([name, f"{level:.0e}", *cells])


if __name__ == "__main__":
    warnings.simplefilter("ignore", lsl.SurveyWarning)
    main()
