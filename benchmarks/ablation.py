"""What each rule of the spectral error model earns: the loss when it alone is switched off.

python -m benchmarks.ablation
"""

from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from unittest.mock import patch

import numpy as np

from lsl_core.grid import sample
from lsl_imaging.fitting.direct import direct_image
from lsl_imaging.fitting.options import Options
from lsl_imaging.spectral.background import with_likeliest_background
from lsl_imaging.spectral.noise import with_likeliest_noise
from lsl_imaging.spectral.preparation import set_up
from lsl_imaging.spectral.ranks import likeliest_models
from lsl_imaging.spectral.shrinkage import shrunk_lsl
from lsl_imaging.spectral.spectral_errors import ErrorModel

from . import battery, shapes
from .processes import start_worker
from .tables import row, table

RULES = {
    "the ROM's error": ("spectral.shrinkage.ROM_ERROR", 0.0),
    "its growth in a short ROM": ("spectral.shrinkage.CONVERGED_BLOCKS", 1.0),
    "Born's error that a ROM leaves": ("spectral.shrinkage.UNCORRECTED", 0.0),
    "the leak": ("spectral.spectral_errors.LEAK", 0.0),
    "the second-order term": ("fitting.direct.with_second_order", lambda first, _: first),
    "crowding of λ": ("spectral.spectral_errors.CROWD_WIDTH", 1e-9),
    "the least signal": ("fitting.row_errors._LEAST_SIGNAL", 0.0),
    "depth weighting": ("fitting.prior.DEPTH_FLOOR", 1e9),
    "reweighting": ("fitting.prior.EMPTY_FRACTION", 1e9),
}
"""What to replace in `lsl_imaging`, and by what, to switch a rule off."""

NOTABLE = 0.03
"""The change in one survey's error that counts as a loss or a gain."""

_GARBAGE = 1.3  # an error beyond this is no worse to a user, and would rule the mean


def errors_without_each_rule(trial: battery.Trial) -> list[float]:
    """Settle a survey's background and noise, then image it with all rules and without each."""
    survey = trial.sound()
    problem, _ = set_up(survey, Options())
    settled, _ = with_likeliest_background(ErrorModel(problem, survey.noise or 0.0))
    settled = with_likeliest_noise(settled, stated=survey.states_noise)
    assert survey.p_true is not None
    grid, errors = problem.solver.grid, []
    truth = sample(survey.p_true, grid)
    switches: list[AbstractContextManager[object]] = [nullcontext()]
    switches += [patch(f"lsl_imaging.{name}", value) for name, value in RULES.values()]
    for switch in switches:
        with switch:
            model = replace(settled)  # a copy forgets what was computed under another rule
            linear = shrunk_lsl(model, likeliest_models(model))
            p = model.problem.p0 + direct_image(linear, model.prior, Options()).contrast
        errors.append(np.sqrt(grid.weights @ (p - truth) ** 2 / (grid.weights @ truth**2)))
    return errors


def main() -> None:
    """Print the table, for the surveys on which the constants were set."""
    trials = [*map(battery.trial, battery.SET_ON[:50]), *map(shapes.shaped, shapes.SET_ON[:84])]
    with ProcessPoolExecutor(initializer=start_worker) as pool:
        errors = np.minimum(list(pool.map(errors_without_each_rule, trials)), _GARBAGE).T
    table("Rule switched off", "Rise of the mean error", "Surveys that lose", "that gain")
    for name, loss in zip(RULES, errors[1:] - errors[0], strict=True):
        row([name, f"{loss.mean():.3f}", np.sum(loss > NOTABLE), np.sum(loss < -NOTABLE)])


if __name__ == "__main__":
    main()
