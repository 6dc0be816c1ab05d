"""The checks of a shot record: its direct waves, its top and the spacing of its sensors."""

import numpy as np

from lsl_core.inputs import Array, InputError

from ..surveys.channels import Channels
from ..surveys.shot_survey import NO_REFERENCE, UNITS, ShotSurvey
from ..waves.sampled_record import SampledRecord, distances
from .band import Band
from .direct_waves import DirectWaves, fit_direct_waves
from .reflections import Reflections, averaged

WORRYING_MISFIT = 0.1
"""Of the direct waves. A Ricker wavelet whose peak frequency is 7 % off leaves this much."""

HOPELESS_MISFIT = 0.6
"""Beyond this the direct waves give no scale, and the survey is refused."""

MOST_DRIFT = 0.15
"""The relative change of the direct waves from `shots0` to `shots` that noise does not mimic."""

SPARSER = 0.975
"""The record's sum of roots under the other top, over that under the stated one, that warns."""

WIDEST_SPACING = np.pi
"""In σ: half the mean wavelength, beyond which the array confuses the directions of waves."""

_SPEEDS = np.geomspace(1 / 2, 2, 141)  # that are tried, over the stated one


def calibration(survey: ShotSurvey, channels: Channels) -> tuple[DirectWaves, list[str]]:
    """Fit the reference's direct waves, and name what they contradict."""
    band, d = Band.of(survey), survey.domain.dimension
    lengths = distances(channels) / survey.sensor_width
    _refuse_dead_traces(survey, np.flatnonzero(lengths < band.times[-1]), channels)
    shots, reference = (averaged(survey, channels, x) for x in (survey.shots, survey.shots0))
    direct = fit_direct_waves(band, reference, lengths, d)
    if direct.misfit <= WORRYING_MISFIT:
        is_direct = band.times[:, None] < lengths + direct.delay
        return direct, _check_drift(band, is_direct * shots, is_direct * reference)

    cause = (
        f"wavelet: the direct waves in shots0 differ by {direct.misfit:.0%} from those that it "
        "would cause. Give the source term s(t) itself, at the time at which it is fired, and "
        "not a recorded pulse. Other causes are a free surface, misplaced sensors, and a noisy or "
        f"clipped reference. {UNITS}"
    )
    if lengths.any():
        misfits = [fit_direct_waves(band, reference, lengths / c, d).misfit for c in _SPEEDS]
        if min(misfits) < direct.misfit / 2:
            speed = survey.speed * _SPEEDS[np.argmin(misfits)]
            cause = f"speed: the direct waves travel at about {speed:.3g}, not {survey.speed:g}"
    if direct.misfit > HOPELESS_MISFIT:
        raise InputError(cause)
    return direct, [cause]


def check_top(reflections: Reflections) -> list[str]:
    """Say so if the multiples contradict `top`, which the direct waves cannot tell from a gain.

    Taking the multiples of a rigid top out of a record makes it sparser only if it holds them,
    unless a primary happens to mimic one.
    """
    is_rigid = reflections.survey.top == "rigid"
    if not reflections.channels.groups or not reflections.traces.any():
        return []
    removed = reflections.wall_multiples(-1 if is_rigid else -1 / 2)  # an open top's scale is twice
    as_open, as_rigid = (
        np.sum(np.abs(reflections.sampled(reflections.traces + change).scattered) ** 0.5)
        for change in (0 * removed, removed)
    )
    if is_rigid and as_open < SPARSER * as_rigid:
        return ["top: the record lacks the multiples of a rigid top; the top seems to be open"]
    if not is_rigid and as_rigid < SPARSER * as_open:
        return ["top: the record holds multiples from the top, which seems to be rigid, not open"]
    return []


def check_spacing(record: SampledRecord) -> list[str]:
    """Say so if the collocated sensors are too far apart for the wavelength."""
    channels, widest = record.channels, WIDEST_SPACING * record.width
    collocated = channels.sensors[: sum(len(group.sensors) for group in channels.groups), 0]
    if len(collocated) < 2 or (spacing := np.median(np.diff(np.sort(collocated)))) <= widest:
        return []
    return [
        f"sensors: they are {spacing:.3g} apart, too far for the wavelength, so multiples stay and "
        f"the image is aliased. Space them by at most {widest:.3g}, or low-pass the shots, their "
        "reference and the wavelet alike"
    ]


def _refuse_dead_traces(survey: ShotSurvey, reached: Array, channels: Channels) -> None:
    """Refuse a trace that is zero, on a channel that the direct wave has `reached`."""
    if not np.nansum(np.abs(survey.shots0)):
        raise InputError(f"shots0: zero everywhere. {NO_REFERENCE}")
    for key in ("shots", "shots0"):
        is_zero = ~survey.by_channel(getattr(survey, key)).any(axis=0)
        if (dead := survey.pairs[is_zero & np.isin(channels.of_column, reached)]).size:
            raise InputError(
                f"{key}: {len(dead)} traces are zero, as from source {dead[0, 0]} to receiver "
                f"{dead[0, 1]}; if they were not measured, set them to NaN"
            )


def _check_drift(band: Band, early: Array, early0: Array) -> list[str]:
    """Say so if the direct waves of the shots differ in gain or time from the reference's."""
    ours, theirs = band.transform(early), band.transform(early0)
    if (drift := abs(np.vdot(theirs, ours) / np.vdot(theirs, theirs) - 1)) <= MOST_DRIFT:
        return []
    return [
        f"shots: their direct waves differ by {drift:.0%} from those in shots0. Both need the same "
        "gain and time zero, and the direct waves left in; or else the medium touches the sensors"
    ]
