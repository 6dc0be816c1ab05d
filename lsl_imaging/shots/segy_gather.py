"""The live pressure traces of a SEG-Y file, and where they were fired and heard."""

import numpy as np

from lsl_core.inputs import Array, InputError

from ..runtime.writing import PathLike
from .segy_file import SegyFile

_KIND = "TraceIdentificationCode"
_PRESSURE = (0, 1, 11)  # unknown, seismic data, and pressure sensor: each says more than the last
_DEAD = (2, 3)  # dead, and dummy
_ANGLES = (2, 3, 4)  # the units of coordinates that are not lengths
_FEET = 2  # the code of that unit in the binary header
_ACROSS, _UP = "SourceGroupScalar", "ElevationScalar"


class Gather:
    """The C traces of a file that are data. The others have no say in the geometry or the times.

    Attributes:
        is_used: whether each trace of the file is among them.
        traces: their samples, shape (T, C), at the `times` in seconds.
        ends: the x, y and elevation of each one's source and receiver, shape (C, 2, 3).
        rounding: the steps in which the headers give those three.
    """

    def __init__(self, path: PathLike, memory_limit: float) -> None:
        file = SegyFile(path, memory_limit)
        kinds, ends = file.header(_KIND), _ends(file)
        is_pressure = np.isin(kinds, _PRESSURE)
        is_pressure[is_pressure] = ~_is_second_component(kinds[is_pressure], ends[is_pressure])
        samples, used = file.samples(is_pressure), is_pressure.copy()
        used[is_pressure] = is_live = (np.abs(samples) > 0).any(axis=0)
        others = ~is_pressure & ~np.isin(kinds, _DEAD)
        reasons = {
            "dead, dummy or zero": np.sum(~used & ~others),
            f"not pressure, as {file.quote(_KIND, others)}": np.sum(others),
        }
        left_out = " and ".join(f"{count} {why}" for why, count in reasons.items() if count)
        if not used.any():
            raise InputError(f"{path}: no live pressure traces (code 1 or 11), but {left_out}")
        if np.isin(file.header("CoordinateUnits")[used], _ANGLES).any():
            stated = file.quote("CoordinateUnits", used)
            raise InputError(f"{path}: its coordinates are angles, as {stated}; project them")
        scalars = np.array([file.header(name)[used] for name in (_ACROSS, _ACROSS, _UP)])
        self.times, self.in_feet = file.times(used), file.binary(3255, "h") == _FEET
        self.rounding = np.max(np.maximum(scalars, 1) / np.maximum(-scalars, 1), axis=1)
        self.path, self.is_used, self.traces, self.ends = (
            path,
            used,
            samples[:, is_live],
            ends[used],
        )
        self.notes = [f"{path}: of {len(used)} traces, left out {left_out}"] if left_out else []

    def in_file(self, columns: Array, fill: float) -> Array:
        """Put a column for each of the traces at its place in the file, and fill the others."""
        spread = np.full((len(columns), len(self.is_used)), fill)
        spread[:, self.is_used] = columns
        return spread

    def name(self, index: int) -> str:
        """Name a trace by its place in the file and by its headers."""
        sx, sy, sz, gx, gy, gz = (f"{value:.10g}" for value in self.ends[index].flat)
        return (
            f"trace {np.flatnonzero(self.is_used)[index] + 1} of {self.path} (SourceX {sx}, "
            f"SourceY {sy}, SourceSurfaceElevation less SourceDepth {sz}; GroupX {gx}, GroupY "
            f"{gy}, ReceiverGroupElevation {gz}{'; in feet' if self.in_feet else ''})"
        )


def read_wavelet(path: PathLike, times: Array, memory_limit: float) -> Array:
    """Return a file's first trace at these times, whatever its coordinates and its kind."""
    file = SegyFile(path, memory_limit)
    if file.header(_KIND)[first := np.array([0])] in _DEAD:
        raise InputError(f"{path}: its first trace is dead, as {file.quote(_KIND, first)}")
    return np.interp(times, file.times(first), file.samples(first)[:, 0], 0, 0)


def _ends(file: SegyFile) -> Array:
    sx, sy, gx, gy = (file.header(n, _ACROSS) for n in ("SourceX", "SourceY", "GroupX", "GroupY"))
    heights = ("SourceSurfaceElevation", "SourceDepth", "ReceiverGroupElevation")
    surface, depth, gz = (file.header(name, _UP) for name in heights)
    # Some programs give a source's depth again as its elevation. The receivers tell if so.
    is_twice = (surface == -depth) & (np.abs(gz - surface) < np.abs(gz - surface + depth))
    sz = np.where(is_twice, surface, surface - depth)
    return np.array([[sx, sy, sz], [gx, gy, gz]]).transpose(2, 0, 1)


def _is_second_component(kinds: Array, ends: Array) -> Array:
    """Find the kinds that share a source and a receiver with one that is more surely pressure."""
    place = np.unique(ends.reshape(-1, 6), axis=0, return_inverse=True)[1].ravel()
    np.maximum.at(surest := np.zeros(len(kinds)), place, kinds)
    return np.isin(kinds, kinds[kinds < surest[place]])
