"""Marchenko multiple elimination on `shots_open`, beside LSL. It needs pymarchenko installed."""

import time

import numpy as np
from pymarchenko.mme import MME

import lsl_imaging as lsl
from lsl_imaging.shots.calibration import calibration
from lsl_imaging.shots.reflections import Reflections, wall_green
from lsl_imaging.surveys.channels import arrange

from .shots import case
from .tables import row, table

OFFSET, ITERATIONS = 2.4, 10
"""The gap of its time windows, in σ / speed, and the terms of its series."""


def marchenko(survey: lsl.ShotSurvey, offset: float = OFFSET) -> np.ndarray:
    """Return the primaries with their transmission losses made good, as ours are.

    It is handed our calibration and deconvolution, and the dipole response that it expects.
    """
    everything = np.ones(len(survey.pairs), bool)
    channels = arrange(survey, everything, everything[None])
    reflections = Reflections(survey, channels, calibration(survey, channels)[0])
    band, sensors = reflections.band, survey.sensors / survey.sensor_width
    impulse = (reflections.passed / band.spectrum)[:, None] * band.transform(reflections.traces)
    square = impulse[:, channels.within(channels.groups[0])]
    dipole = square @ np.linalg.inv(wall_green(band.omega, sensors))

    fired, step = survey.wavelet.argmax(), np.ptp(band.times[:2])
    R = band.traces(dipole, band.times[fired:] - band.times[fired]).transpose(1, 2, 0)
    solver = MME(R, None, dt=step, nfmax=R.shape[2] // 2, toff=offset, nsmooth=3)
    primaries = survey.shots - survey.shots0
    gathers = primaries[fired:].transpose(1, 2, 0)
    cleaned = solver.apply_multisrc(gathers, usematmul=True, trcomp=True, n_iter=ITERATIONS)
    primaries[fired:] = cleaned.transpose(2, 0, 1)
    return primaries


def by_lsl(survey: lsl.ShotSurvey) -> np.ndarray:
    """Return our primaries."""
    return np.asarray(lsl.invert(survey).primaries)


if __name__ == "__main__":
    shots = case("shots_open")
    table("Method", "Error of the primaries", "CPU seconds")
    for name, method in {"Marchenko": marchenko, "LSL": by_lsl}.items():
        started = time.process_time()
        row([name, shots.primaries_error(method(shots)), round(time.process_time() - started)])
