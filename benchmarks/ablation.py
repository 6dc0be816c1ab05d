"""What each rule of the error models earns: the loss when it alone is switched off.

python -m benchmarks.ablation
"""

from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from unittest.mock import patch

import numpy as np

import lsl_imaging as lsl
from lsl_core.forward.grid import relative_error, sample
from lsl_imaging.fitting.direct import direct_image
from lsl_imaging.fitting.options import Options
from lsl_imaging.spectral.background import with_likeliest_background
from lsl_imaging.spectral.noise import with_likeliest_noise
from lsl_imaging.spectral.preparation import set_up
from lsl_imaging.spectral.ranks import likeliest_models
from lsl_imaging.spectral.shrinkage import shrunk_lsl
from lsl_imaging.spectral.spectral_errors import ErrorModel

from . import battery, elongated, shapes, shots, stopping, trust, waves
from .processes import start_worker
from .tables import row, table

Rules = dict[str, tuple[str, object]]
"""What to replace in `lsl_imaging`, and by what, to switch each rule off."""

OF_ROWS: Rules = {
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
OF_SLENDER: Rules = {
    "the longer prior": ("spectral.spectral_errors.REACH_ALONG", 0),
    "the ROM's error at the receivers": ("spectral.shrinkage.AWAY_FROM_RECEIVERS", 0.0),
}
OF_CHECKS: Rules = {
    "the agreement of the channels on a background": ("spectral.background._OFFSET_SPREAD", 0.0),
    "the least harm of a fault": ("diagnostics.nuisance.HARMFUL", 0.0),
    "the error of a fault's size": ("spectral.spectral_formulation._UNSURE", 1e-9),
    "less noise beside a fault": ("spectral.spectral_formulation._QUIETER", 1.0),
    "the largest gain of a sensor": ("spectral.faults._WILDEST_GAIN", 1e6),
}
OF_STEPS: Rules = {
    "dropping a step": ("fitting.refinement._shown_fraction", lambda *_: 0.0),
    "letting the image settle first": ("fitting.refinement.SHOWN_IF_MOVING", 1.0),
    "going on once it has settled": ("fitting.refinement.SHOWN", 0.7),
    "the distance of the reference": ("fitting.refinement.FOREIGN", 0.0),
    "the error of a channel of light": ("optics.separation.CHANNEL_ERROR", 1e-9),
}
OF_WAVES: Rules = {
    "the waves that pass the sensors": ("waves.wave_errors.MISSED", 0.0),
    "their absence at a rod's end": ("waves.wave_errors._AT_END", -1.0),
    "the last arrivals": ("waves.wave_errors.LATE_LINEARISATION", 0.0),
    "the growth over the second half": ("waves.wave_errors.CONTINUED", 0.0),
    "the noise of the ROM": ("waves.wave_errors.NOISE_LINEARISATION", 0.0),
}
OF_SHOTS: Rules = {
    "the multiples of a rigid top, under an open one": (
        "shots.reflections.Reflections.wall_multiples",
        lambda self, reflection=1: 0 * self.traces,
    ),
    "the floor of the Gram matrices": ("shots.shot_problem.ROM_FLOOR", 1e-6),
    "the water level": ("shots.band.WATER_LEVEL", 1e-6),
    "the least error": ("shots.shot_errors.LEAST_ERROR", 1e-3),
    "the error of the fields": ("shots.shot_errors.MISSED", 0.0),
    "its growth late in the record": ("shots.shot_errors.CONTINUED", 0.0),
    "the choice of the shortest channels": ("shots.shot_errors.ROWS_PER_UNKNOWN", 100),
}

NOTABLE = 0.03
"""The change in one survey's error that counts as a loss or a gain."""

_GARBAGE = 1.3  # an error beyond this is no worse to a user, and would rule the mean


def switches(rules: Rules) -> Iterator[None]:
    """Yield once with all rules on, and then once with each of them off."""
    yield
    for name, value in rules.values():
        with patch(f"lsl_imaging.{name}", value):
            yield


def errors_without_each_rule(trial: battery.Trial) -> list[float]:
    """Settle a survey's background and noise, then image it with all rules and without each."""
    survey = trial.sound()
    problem, _ = set_up(survey, Options())
    settled, _ = with_likeliest_background(ErrorModel(problem, survey.noise or 0.0))
    settled = with_likeliest_noise(settled, stated=survey.states_noise)
    assert survey.p_true is not None
    grid, errors = problem.solver.grid, []
    truth = sample(survey.p_true, grid)
    for _ in switches(OF_ROWS):
        model = replace(settled)  # a copy forgets what was computed under another rule
        linear = shrunk_lsl(model, likeliest_models(model))
        p = model.problem.p0 + direct_image(linear, model.prior, Options()).contrast
        errors.append(float(relative_error(p, truth, grid.weights)))
    return errors


def inverted(survey: lsl.Survey | lsl.WaveSurvey, rules: Rules) -> list[float]:
    """Return the errors of `invert` with all rules and without each; garbage if it refuses."""
    try:
        return [lsl.invert(survey).error(survey.p_true) for _ in switches(rules)]
    except lsl.InputError:
        return [_GARBAGE] * (len(rules) + 1)


def refined(number: int) -> list[float]:
    """Return the errors of a refinement in the battery's third part, likewise."""
    survey, options = trust.task(number)
    results = (lsl.invert(survey, refine=True, **options) for _ in switches(OF_STEPS))
    return [trust.Image.of(result, survey).error for result in results]


def image_and_primaries(seed: int) -> list[list[float]]:
    """Return the errors of a shot survey's image and of its primaries, likewise."""
    survey = shots.random_survey(seed)
    results = (lsl.invert(survey) for _ in switches(OF_SHOTS))
    return [[r.score_in(survey), survey.primaries_error(np.asarray(r.primaries))] for r in results]


def report(rules: Rules, errors: Iterable[list[float]]) -> None:
    """Print one table."""
    with_all, *without = np.minimum(list(errors), _GARBAGE).T
    table(
        f"Rule switched off, on {len(with_all)} surveys",
        "Rise of the mean error",
        "Surveys that lose",
        "that gain",
    )
    for name, loss in zip(rules, without - with_all, strict=True):
        row([name, f"{loss.mean():.3f}", np.sum(loss > NOTABLE), np.sum(loss < -NOTABLE)])


def main() -> None:
    """Print the tables, for the surveys on which the constants were set."""
    bumps = [*map(battery.trial, battery.SET_ON)]
    others = [*map(shapes.shaped, shapes.SET_ON[:84])]
    flat = [trial for trial in bumps if trial.kind != "volume"]
    surveys = [trial.sound() for trial in flat + others[:56]] + [trial.spoilt() for trial in flat]
    records = map(waves.random_survey, waves.SET_ON)
    with ProcessPoolExecutor(initializer=start_worker) as pool:
        report(OF_ROWS, pool.map(errors_without_each_rule, bumps[:50] + others))
        slender = map(elongated.survey, elongated.SET_ON)
        report(OF_SLENDER, pool.map(partial(inverted, rules=OF_SLENDER), slender))
        report(OF_CHECKS, pool.map(partial(inverted, rules=OF_CHECKS), surveys))
        report(OF_STEPS, pool.map(refined, stopping.SET_ON[:60]))
        report(OF_WAVES, pool.map(partial(inverted, rules=OF_WAVES), records))
        seeds = [seed for seed in shots.SET_ON if seed % 4 == 0 or seed % 3 == 0]
        for errors in np.array(list(pool.map(image_and_primaries, seeds))).transpose(2, 0, 1):
            report(OF_SHOTS, errors)


if __name__ == "__main__":
    main()
