"""The faults of an instrument or its description that a wave survey is tested for."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from lsl_core.inputs import Array

from ..diagnostics.checks import check_grid, has_signal
from ..diagnostics.gains import gain_parameters
from ..diagnostics.geometry_faults import (
    MOST_SENSORS,
    SHIFT_UNIT,
    StatedGeometry,
    moved_faces,
    moved_sensors,
    swapped_sensors,
    wrong_width,
)
from ..diagnostics.nuisance import LIKELIEST_CAUSE, NuisanceParameter, effect_on_image, investigate
from ..fitting.compression import Operator
from ..fitting.direct import Direct
from ..fitting.hyperparameters import weigh
from ..fitting.row_errors import LEAST_ERROR
from ..runtime.messages import told_apart
from ..surveys.wave_survey import WaveSurvey
from .arrivals import SharpArrivals
from .recorder import PULSE
from .sampled_record import SampledRecord, distances, fine_grid
from .stepper import Stepper
from .wave_checks import OTHER_PULSE
from .wave_errors import FINEST

_MOST_ROWS = 400  # enough to fit one parameter, and few enough to try many
_LARGEST = 1.0  # the logarithm of the factor beyond which a width or a speed is not tried
_WIDTHS = np.exp(np.linspace(-_LARGEST, _LARGEST, 20))  # factors on the width, a tenth apart
_OTHER_SHAPE = 0.2  # of a direct wave; a Ricker wavelet leaves half in 1D and a quarter in 3D


def check_instrument(survey: WaveSurvey, record: SampledRecord, direct: Direct) -> list[str]:
    """Name the likeliest fault of the instrument or its description, if there is one.

    A fault that shifts arrivals is sought in the whole record, and any other in the direct waves.
    """
    if not has_signal(direct):
        return []
    stated, sharp = _stated_geometry(survey, record), SharpArrivals(record)
    if _holds_other_pulse(record, stated):
        return [f"{OTHER_PULSE}, or else the medium is very strong at the sensors"]
    gains = [*gain_parameters(stated.pick(record.f), stated.ends, stated.labels, "wave_traces")]
    (width,), speed = wrong_width(stated, _LARGEST), _wrong_speed(stated)
    moves: list[NuisanceParameter] = []
    swaps: Iterable[NuisanceParameter] = ()
    if len(stated.sensors) <= MOST_SENSORS:
        moves = [*moved_sensors(stated)]
        swaps = swapped_sensors(stated, np.array([sharp.missing(gain) for gain in gains[1:]]))

    sides = np.array(stated.grid.extent) / record.width
    shifts = [(speed, sides.min()), *((move, SHIFT_UNIT) for move in moves)]
    shifts += zip(moved_faces(stated), np.repeat(sides, 2), strict=True)
    if cause := sharp.likeliest_shift(shifts, swaps, gains, _mimics(stated, record)):
        return [LIKELIEST_CAUSE + cause]
    return _check_direct_waves(record, direct, [*gains, width, speed, *moves])


def _holds_other_pulse(record: SampledRecord, stated: StatedGeometry) -> bool:
    """Tell whether no gain, width and offset give what the sensors hear of themselves at first."""
    is_collocated = distances(record.channels) == 0
    is_first = record.times < 2 * PULSE * record.width
    if not is_collocated.any():
        return False

    def centred(traces: Array) -> Array:
        first = traces[np.ix_(is_first, is_collocated)]
        return first - first.mean(axis=0)

    heard = centred(record.f)
    most_noise = 2 * np.sum(record.std[is_collocated] ** 2) * len(heard)  # twice its mean

    def fits(factor: float) -> bool:
        ours = centred(record.f0 if factor == 1 else stated.trial(width=factor * record.width))
        explained = np.sum(np.sum(ours * heard, axis=0) ** 2 / np.sum(ours**2, axis=0))
        return explained + most_noise >= (1 - _OTHER_SHAPE**2) * np.sum(heard**2)

    return not any(map(fits, [1.0, *_WIDTHS]))


def _check_direct_waves(
    record: SampledRecord, direct: Direct, parameters: list[NuisanceParameter]
) -> list[str]:
    """Fit faults to the direct waves, nearest first: the medium has changed them least."""
    apart = distances(record.channels)
    rows = np.flatnonzero(np.abs(apart[:, None] - record.times) <= PULSE * record.width)
    rows = rows[np.argsort(apart[rows // len(record.times)], kind="stable")[:_MOST_ROWS]]
    whole, operator = direct.linear, direct.pilot.operator
    if not rows.size or check_grid(operator.prior.cosines.grid.spacing, record.width):
        return []  # on too coarse a grid, a fault would stand in for the medium
    linear = replace(
        whole, rhs=whole.rhs[rows], noise=whole.noise[rows], model_error=whole.model_error[rows]
    )
    basis, left = np.linalg.qr(operator.left[rows].T)
    likelihood, _ = weigh(linear, Operator(left.T, basis.T @ operator.right, operator.prior))
    direct_waves = np.linalg.norm(record.f0.T.ravel()[rows])
    for finding in investigate(linear, likelihood, [parameter[rows] for parameter in parameters]):
        if np.linalg.norm(finding.correction) < LEAST_ERROR * direct_waves:
            # These rows hold hardly any image, so a simulation's own error would seem to harm it.
            mended = whole.rhs.copy()
            mended[rows] -= finding.correction
            finding = replace(finding, effect=effect_on_image(direct.pilot, direct.pilot, mended))
        if finding.is_significant:
            return [finding.message]
    return []


def _wrong_speed(stated: StatedGeometry) -> NuisanceParameter:
    """Return the logarithm of the waves' speed."""

    def describe(size: float) -> str:
        speed, _ = told_apart(np.exp(size), 1)
        return f"times: the waves travel at about {speed}, not 1; multiply times by that"

    return NuisanceParameter.nonlinear(
        lambda size: stated.change(speed=np.exp(size)), describe, _LARGEST
    )


def _mimics(stated: StatedGeometry, record: SampledRecord) -> Iterator[Array]:
    """Yield what else can pass for shifted arrivals: other widths, and uniform media."""
    for factor in _WIDTHS:
        yield stated.change(width=factor * record.width)
    step = 2 / (record.times[-1] * record.width)  # turns the last sharp arrival by about a radian
    for added in np.arange(step, (FINEST / 2 / record.width) ** 2 / 2, step):
        yield stated.change(added=added)


def _stated_geometry(survey: WaveSurvey, record: SampledRecord) -> StatedGeometry:
    """Take the trial records in a uniform background, where they need no time stepping."""
    channels, known = record.channels, survey.p_background
    typical = 0.0 if known is None else max(float(np.median(known)), 0.0)

    def trial(
        sensors: Array = channels.sensors,
        pairs: Array = channels.pairs,
        width: float = record.width,
        extent: Array | None = None,
        speed: float = 1.0,
        added: float = 0.0,
    ) -> Array:
        grid, robin = fine_grid(survey, extent), survey.robin or 0.0
        stepper = Stepper(grid, sensors, width, typical + added, robin)
        return stepper.record(speed * record.times, pairs)

    return StatedGeometry(
        grid=record.domain,
        sensors=channels.sensors,
        labels=channels.labels,
        width=record.width,
        pairs=channels.pairs,
        background=record.f0 if known is None else trial(),
        trial=trial,
        pick=lambda traces: traces.T.ravel(),
        ends=np.repeat(channels.pairs, len(record.times), axis=0),
    )
