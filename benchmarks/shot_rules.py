"""What each rule for shot records earns, on half of the surveys on which it was set."""

import warnings
from contextlib import ExitStack
from unittest import mock

import numpy as np

import lsl_imaging as lsl

from .shots import SET_ON, random_survey
from .tables import row, table

RULES: dict[str, dict[str, object]] = {
    "the multiples of a rigid top, under an open one": {
        "reflections.Reflections.wall_multiples": lambda self, reflection=1: 0 * self.traces
    },
    "the floor of the Gram matrices": {"shot_problem.ROM_FLOOR": 1e-6},
    "the water level": {"band.WATER_LEVEL": 1e-6},
    "the least error": {"shot_errors.LEAST_ERROR": 1e-3},
    "the error of the fields": {"shot_errors.MISSED": 0.0},
    "its growth late in the record": {"shot_errors.CONTINUED": 0.0},
    "the choice of the shortest channels": {"shot_errors.ROWS_PER_UNKNOWN": 100},
}
"""The changes to `lsl_imaging.shots` that switch each rule off."""


def mean_errors(surveys: list[lsl.ShotSurvey], changes: dict[str, object]) -> np.ndarray:
    """Return the mean errors of the image and of the primaries."""
    errors = []
    with ExitStack() as stack, warnings.catch_warnings(action="ignore", category=lsl.SurveyWarning):
        for name, value in changes.items():
            stack.enter_context(mock.patch(f"lsl_imaging.shots.{name}", value))
        for survey in surveys:
            result = lsl.invert(survey)
            assert result.primaries is not None
            errors.append([result.score_in(survey), survey.primaries_error(result.primaries)])
    return np.mean(errors, axis=0)


if __name__ == "__main__":
    chosen = [random_survey(seed) for seed in SET_ON if seed % 4 == 0 or seed % 3 == 0]
    usual = mean_errors(chosen, {})
    table(f"Rule switched off, on {len(chosen)} surveys", "Rise of the image's error", "primaries'")
    for rule, off in RULES.items():
        row([rule, *(f"{rise:.3f}" for rise in mean_errors(chosen, off) - usual)])
