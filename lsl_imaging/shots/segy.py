"""Shot records from SEG-Y files, and their primaries back."""

import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from lsl_core.inputs import Array, InputError, numbers

from ..result import Result
from ..runtime.memory import MEMORY_LIMIT
from ..runtime.messages import told_apart
from ..runtime.writing import PathLike, replacing
from ..surveys.channels import distinct
from .segy_file import SegyFile
from .segy_gather import Gather, read_wavelet
from .shot_survey import IN_FEET, ON_TOP, ShotSurvey, pulse_width

_SUFFIXES = (".sgy", ".segy")
ENDINGS = (*_SUFFIXES, ".su")  # the last is that of Seismic Unix, whose way to SEG-Y we name
_ROUNDING = 0.51  # of a header's step: how far rounding moves a coordinate, and a little more


def is_segy(path: PathLike) -> bool:
    """Tell whether a name has one of the `ENDINGS`."""
    return Path(path).suffix.lower() in ENDINGS


def load_segy(
    path: PathLike,
    reference: PathLike,
    wavelet: ArrayLike | PathLike,
    speed: float,
    top: str,
    *,
    memory_limit: float = MEMORY_LIMIT,
) -> ShotSurvey:
    """Read shots along a straight, level line, with their geometry from the trace headers.

    The survey's channels are the file's traces, in their order. Its x runs along the line, and
    its extent goes a wavelength beyond the array and as deep as the record reaches.

    Args:
        path: the shots. Traces that are dead or are not pressure are left out, as NaN.
        reference: the same traces over the uniform background, in any order and among others.
        wavelet: the source term at the record's times, or a SEG-Y file whose first trace it is.
        speed: in the headers' unit of length per second.
        top: "rigid" or "open".
        memory_limit: the gigabytes above which a file is refused before it is read.
    """
    shots, background = Gather(path, memory_limit), Gather(reference, memory_limit)
    if isinstance(wavelet, str | os.PathLike):
        wavelet = read_wavelet(wavelet, shots.times, memory_limit)
    wavelet = numbers(wavelet, "wavelet")
    width = pulse_width(shots.times, wavelet, speed)
    places = _along_line(shots, ON_TOP * width)
    first, sensors = distinct(places, ON_TOP * width)
    traces0 = shots.in_file(_matched(shots, background, ON_TOP * width), np.nan)
    is_lacking = np.all(np.isnan(traces0), axis=0)
    notes = shots.notes + background.notes + [IN_FEET] * shots.in_feet
    if lacking := is_lacking[shots.is_used].sum():
        notes.append(f"{path}: of its live traces, left out {lacking} that {reference} lacks")
    depth = speed * (shots.times[-1] - np.average(shots.times, weights=wavelet**2)) / 2
    along = places[:, 0].min() - 2 * np.pi * width, places[:, 0].max() + 2 * np.pi * width
    return ShotSurvey(
        extent=np.array([along, (0, depth)][-places.shape[1] :]),
        sensors=places[first],
        channels=shots.in_file(sensors.reshape(-1, 2).T, 0).T,
        times=shots.times,
        wavelet=wavelet,
        shots=np.where(is_lacking, np.nan, shots.in_file(shots.traces, np.nan)),
        shots0=traces0,
        speed=speed,
        top=top,
        notes=tuple(notes),
    )


def save_segy(path: PathLike, result: Result, like: PathLike) -> None:
    """Write a result's primaries to a new file, with the headers of the shots that it is `like`.

    The samples are IEEE floats, and traces that were left out are zero.
    """
    check_segy_name(path)
    if result.primaries is None:
        raise InputError("primaries: only the method lsl gives them, and only for shot records")
    traces = np.nan_to_num(result.primaries).reshape(len(result.primaries), -1)
    source = SegyFile(like)
    if traces.shape != source.shape:
        raise InputError(f"{like}: its traces are not those from which this result was made")
    with replacing(path) as stream:
        stream.write(source.with_samples(traces))


def check_segy_name(path: PathLike) -> None:
    """Refuse a name that is not SEG-Y's, or that a file has: it may hold measurements."""
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path}: a SEG-Y file must end in .sgy or .segy")
    if os.path.lexists(path):
        raise InputError(f"{path}: exists, and SEG-Y is never overwritten; choose another name")


def _matched(shots: Gather, reference: Gather, tolerance: float) -> Array:
    """Return the mean of the reference's traces at the place of each shot trace, or NaN."""
    from scipy.spatial import KDTree  # slow to import

    ours, theirs, step = shots.times, reference.times, np.ptp(shots.times[:2])
    shared = (ours[0] - step / 2 < theirs) & (theirs < ours[-1] + step / 2)
    if shared.sum() != len(ours) or not np.allclose(theirs[shared], ours, 0, 1e-3 * step):
        spans = " against ".join(f"{len(t)} from {t[0]:g} to {t[-1]:g} s" for t in (theirs, ours))
        raise InputError(f"{reference.path}: its traces have other times than the shots: {spans}")
    near = np.maximum(tolerance, _ROUNDING * np.maximum(shots.rounding, reference.rounding))
    wanted, given = ((gather.ends / near).reshape(-1, 6) for gather in (shots, reference))
    given, first, place = np.unique(given, axis=0, return_index=True, return_inverse=True)
    distance, nearest = KDTree(given).query(wanted, p=np.inf)
    if np.mean(is_lacking := distance > 1) >= 1 / 2:
        worst = int(distance.argmax())
        raise InputError(
            f"{reference.path}: lacks {is_lacking.sum()} of the {len(wanted)} live traces of the "
            f"shots. The nearest to {shots.name(worst)} is "
            f"{reference.name(first[nearest[worst]])}"
        )
    total = np.zeros((len(given), len(ours)))
    np.add.at(total, place.ravel(), reference.traces[shared].T)
    return total[nearest].T / np.where(is_lacking, np.nan, np.bincount(place.ravel())[nearest])


def _along_line(shots: Gather, tolerance: float) -> Array:
    """Return each source and receiver as (x along their line, 0), or as (0,) for a lone trace."""
    points = shots.ends.reshape(-1, 3)
    if not np.ptp(points, axis=0).any():
        if len(shots.ends) > 1:
            raise InputError(f"{shots.path}: no geometry; all traces lie as does {shots.name(0)}")
        return np.zeros((2, 1))
    centred = points - points.mean(axis=0)
    direction = np.r_[np.linalg.svd(centred[:, :2], full_matrices=False)[2][0], 0]
    direction *= np.sign(direction[np.abs(direction).argmax()])
    off = np.linalg.norm(centred - np.outer(centred @ direction, direction), axis=1)
    if off.max() > tolerance:
        found, served = told_apart(off.max(), tolerance)
        raise InputError(
            f"{shots.path}: a sensor lies {found} off a straight, level line, and at most {served} "
            f"is served; see {shots.name(off.argmax() // 2)}"
        )
    return np.c_[points @ direction, np.zeros(len(points))]
