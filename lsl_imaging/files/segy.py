"""Shot records from SEG-Y files, and their primaries back, through segyio."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lsl_core.inputs import Array, InputError, numbers

from ..result import Result
from ..runtime.memory import MEMORY_LIMIT, require_room
from ..runtime.writing import PathLike, replacing
from ..surveys.channels import distinct
from ..surveys.shot_survey import ON_TOP, ShotSurvey, pulse_width

_DEAD = 2  # the trace identification code of a dead trace
_LENGTHS = (0, 1)  # the codes of coordinates that are lengths, and not angles
_IEEE_FLOAT = 5  # the code of the samples' format; integers would round the primaries


class _Gather(NamedTuple):
    times: Array  # in seconds, shape (T,)
    traces: Array  # NaN where dead, shape (T, C)
    ends: Array  # x, y and depth of each trace's source and receiver, shape (C, 2, 3)


def is_segy(path: PathLike) -> bool:
    """Tell whether a name is that of a SEG-Y file."""
    return Path(path).suffix.lower() in (".sgy", ".segy")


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
        path: the shots. Traces that are zero or marked as dead are left out.
        reference: the same traces, in any order, recorded over the uniform background.
        wavelet: the source term at the record's times, or a SEG-Y file whose first trace it is.
        speed: in the headers' unit of length per second.
        top: "rigid" or "open".
        memory_limit: the gigabytes above which a file is refused before it is read.
    """
    shots, background = _read(path, memory_limit), _read(reference, memory_limit)
    if not np.array_equal(shots.times, background.times):
        raise InputError(f"{reference}: its traces have other times than those of {path}")
    order, order0 = (np.lexsort(g.ends.reshape(-1, 6).T) for g in (shots, background))
    if order.size != order0.size or not np.allclose(shots.ends[order], background.ends[order0], 0):
        raise InputError(f"{reference}: its sources and receivers are not those of {path}")
    shots0 = background.traces[:, order0[np.argsort(order)]]
    if isinstance(wavelet, str | os.PathLike):
        pulse = _read(wavelet, memory_limit)
        wavelet = np.interp(shots.times, pulse.times, np.nan_to_num(pulse.traces[:, 0]), 0, 0)
    wavelet = numbers(wavelet, "wavelet")

    width = pulse_width(shots.times, wavelet, speed)
    places = _along_line(shots.ends, ON_TOP * width, path)
    first, channels = distinct(places, ON_TOP * width)
    depth = speed * (shots.times[-1] - np.average(shots.times, weights=wavelet**2)) / 2
    along = places[:, 0].min() - 2 * np.pi * width, places[:, 0].max() + 2 * np.pi * width
    return ShotSurvey(
        extent=np.array([along, (0, depth)][-places.shape[1] :]),
        sensors=places[first],
        channels=channels.reshape(-1, 2),
        times=shots.times,
        wavelet=wavelet,
        shots=np.where(np.isnan(shots0), np.nan, shots.traces),
        shots0=shots0,
        speed=speed,
        top=top,
    )


def save_segy(path: PathLike, result: Result, like: PathLike) -> None:
    """Write a result's primaries to a new file, with the headers of the shots that it is `like`.

    The samples are IEEE floats, and traces that were left out are zero.
    """
    check_segy_name(path)
    if result.primaries is None:
        raise InputError("primaries: only the method lsl gives them, and only for shot records")
    traces, segyio = np.nan_to_num(result.primaries).reshape(len(result.primaries), -1).T, _segyio()
    with _opened(like) as source:
        spec, texts = segyio.tools.metadata(source), [bytes(text) for text in source.text[:]]
        binary, headers = dict(source.bin), [bytes(header.buf) for header in source.header]
    if traces.shape != (len(headers), len(spec.samples)):
        raise InputError(f"{like}: its traces are not those from which this result was made")
    spec.format = binary[segyio.BinField.Format] = _IEEE_FLOAT
    with replacing(path) as stream, segyio.create(stream.name, spec) as target:
        target.text[:], target.bin, target.trace = texts, binary, traces.astype("f", order="C")
        for index, raw in enumerate(headers):  # as bytes, since segyio does not name them all
            target.xfd.putth(index, raw)


def check_segy_name(path: PathLike) -> None:
    """Refuse a name that is not SEG-Y's, or that a file has: it may hold measurements."""
    if not is_segy(path):
        raise InputError(f"{path}: a SEG-Y file must end in .sgy or .segy")
    if os.path.lexists(path):
        raise InputError(f"{path}: exists, and SEG-Y is never overwritten; choose another name")


def _read(path: PathLike, memory_limit: float) -> _Gather:
    with _opened(path) as file:
        require_room(memory_limit, str(path), wave_samples=file.tracecount * len(file.samples))

        def header(name: str) -> Array:
            return file.attributes(getattr(_segyio().TraceField, name))[:].astype(float)

        def scaled(scalar: str, *names: str) -> Array:
            factor = header(scalar)  # a negative one divides, and 0 stands for 1
            values = np.array([header(name) for name in names])
            return values * np.maximum(factor, 1) / np.maximum(-factor, 1)

        if not np.isin(header("CoordinateUnits"), _LENGTHS).all():
            raise InputError(f"{path}: its coordinates are angles; project them to lengths")
        if np.ptp(header("DelayRecordingTime")) or not _segyio().tools.dt(file, 0.0):
            raise InputError(f"{path}: its headers must give all traces one start and one interval")
        sx, sy, gx, gy = scaled("SourceGroupScalar", "SourceX", "SourceY", "GroupX", "GroupY")
        surface, below, elevation = scaled(
            "ElevationScalar", "SourceSurfaceElevation", "SourceDepth", "ReceiverGroupElevation"
        )
        ends = np.array([[sx, sy, below - surface], [gx, gy, -elevation]]).transpose(2, 0, 1)
        traces = file.trace.raw[:].T.astype(float)
        traces[:, (header("TraceIdentificationCode") == _DEAD) | ~traces.any(axis=0)] = np.nan
        return _Gather(file.samples / 1000, traces, ends)


def _along_line(ends: Array, tolerance: float, path: PathLike) -> Array:
    """Return each source and receiver as (x along their line, 0), or as (0,) for a lone trace."""
    points = ends.reshape(-1, 3)
    if not np.ptp(points, axis=0).any():
        if len(ends) > 1:
            raise InputError(f"{path}: no geometry; SourceX and GroupX are the same in every trace")
        return np.zeros((2, 1))
    centred = points - points.mean(axis=0)
    direction = np.r_[np.linalg.svd(centred[:, :2], full_matrices=False)[2][0], 0]
    direction *= np.sign(direction[np.abs(direction).argmax()])
    off = np.linalg.norm(centred - np.outer(centred @ direction, direction), axis=1).max()
    if off > tolerance:
        raise InputError(
            f"{path}: by its coordinates and elevations, a sensor lies {off:.3g} off a straight, "
            f"level line; at most {tolerance:.3g} is served"
        )
    return np.c_[points @ direction, np.zeros(len(points))]


@contextmanager
def _opened(path: PathLike) -> Iterator[Any]:
    """Open a file in either order of bytes."""
    segyio = _segyio()
    try:
        with open(path, "rb") as stream:
            stream.seek(segyio.BinField.Format - 1)
            endian = "big" if stream.read(1) == b"\0" else "little"
        with segyio.open(path, ignore_geometry=True, endian=endian) as file:
            yield file
    except (OSError, RuntimeError, IndexError) as error:
        raise InputError(f"{path}: cannot be read as SEG-Y ({error})") from None


def _segyio() -> ModuleType:
    try:
        import segyio
    except ImportError:
        raise InputError("SEG-Y needs the package segyio: pip install 'lsl-core[segy]'") from None
    return segyio
