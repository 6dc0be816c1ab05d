"""The shrinkage weight of the data-generated internal solutions at each λ, and LSL's rows.

The ROM's correction U - U0 is largest where it is most needed, at the small λ. Its error is not:
that reaches where the true fields of a large λ have long died away. So each λ takes the fraction of
the correction that minimises the two errors together, Born's without it and the ROM's with it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lsl_core.inputs import Array
from lsl_core.lippmann_schwinger import System, norms

from ..fitting.hyperparameters import Linear
from ..fitting.row_errors import LEAST_ERROR
from .groups import Truncation
from .spectral_errors import BORN_LINEARISATION, ErrorModel, is_slender

ROM_ERROR = 0.2
"""The relative error of the correction from a ROM of `CONVERGED_BLOCKS` blocks."""

CONVERGED_BLOCKS = 4.0
"""That error falls as the inverse square of the number of blocks, up to so many. In 1D the data
see all that a field meets, so there it goes on falling."""

AWAY_FROM_RECEIVERS = 2.0
"""The rows meet about this many times the error that the correction has at the receivers."""

UNCORRECTED = 0.07
"""The part of Born's error that any ROM leaves in 2D and 3D, where fields pass the array."""


def shrunk_lsl(
    model: ErrorModel, roms: Sequence[Truncation], *, smooth_errors: bool = True
) -> Linear:
    """Return LSL's system and its errors. A row whose first sensor has no ROM is Born's.

    Without `smooth_errors`, `UNCORRECTED` is left out: it passes for medium and leaves no misfit.
    """
    if not roms:
        return model.born()
    problem, rows, bands = model.problem, model.problem.rows, model.bands
    system = problem.lsl(roms)
    modelled = np.concatenate([rom.group.sensors for rom in roms])
    correction = _correction(system, modelled)[rows.order, rows.j]
    signal = bands.signal(problem.scattered, model.noise.total)
    moved = bands.moved(signal)

    shortness = (CONVERGED_BLOCKS / min(rom.blocks for rom in roms)) ** 2
    on_a_line = problem.solver.grid.dimension == 1
    rom_error = ROM_ERROR * (shortness if on_a_line else max(shortness, 1)) * correction
    if _guides_both_ways(model, modelled):
        shown = AWAY_FROM_RECEIVERS * _missed_fraction(model, system, modelled)
        rom_error = np.maximum(rom_error, shown * correction)
    without = np.maximum(BORN_LINEARISATION * moved, correction)
    gain = np.bincount(rows.j, without**2 * signal, len(problem.data.lambdas))
    risk = np.bincount(rows.j, rom_error**2 * signal.max(), gain.size)
    shrinkage = gain / (gain + risk + np.finfo(float).tiny)
    for j, weight in enumerate(shrinkage):
        U, U0 = system.U[:, j], system.U0[:, j, : system.U.shape[2]]
        U[:] = U0 + weight * (U - U0)

    kept = shrinkage[rows.j] * np.isin(rows.a, modelled)
    corrected = kept * (1 - UNCORRECTED) if smooth_errors and not on_a_line else kept
    error = replace(
        bands,
        shadowing=bands.shadowing * (1 - kept * on_a_line),
        relative_error=np.hypot(LEAST_ERROR, (1 - corrected) * without),
        error_floor=kept * rom_error,
    )
    if model.of_light:  # the ROM's error does not fade with a channel's light, as all others do
        own = replace(bands, scales=model.sizes).signal(problem.scattered, model.noise.total)
        ratio = signal * signal.max() / (own * own.max() + np.finfo(float).tiny)
        floor = kept * rom_error * np.sqrt(ratio) * bands.scales / model.sizes
        error = replace(error, scales=model.sizes, error_floor=floor)
    return Linear(system, problem.scattered, model.noise, error)


def _guides_both_ways(model: ErrorModel, sources: Array) -> bool:
    """Tell whether the domain is slender, or is a rod with a source away from its ends.

    Such a source cannot tell on which side the medium lies, and the error of its field does not
    spread out. That error can be many times the one that `ROM_ERROR` allows.
    """
    problem = model.problem
    grid = problem.solver.grid
    if grid.dimension > 1:
        return is_slender(problem.data, grid, problem.p0.mean())
    from_start = problem.data.sensors[sources] - grid.points.min()
    return bool(np.any(np.minimum(from_start, grid.extent[0] - from_start) > model.length))


def _missed_fraction(model: ErrorModel, system: System, sources: Array) -> Array:
    """Return, for each row's band, the relative error of the correction at the extra receivers.

    The correction U - U0 at a receiver predicts F - F0, which was measured. So the data show its
    error, as in the core's `receivers_miss`. The fraction is at most 1, and 0 with no receivers.
    """
    problem = model.problem
    rows = problem.rows
    is_extra = np.isin(rows.a, sources) & ~np.isin(rows.b, sources)
    at = rows.order, rows.j, np.where(is_extra, rows.a, 0), problem.sensor_nodes[rows.b]
    change = system.U[at] - system.U0[at]
    predicted = np.where(rows.part, change.imag, change.real)

    size, miss, noise = (
        model.bands.rms(is_extra * values)
        for values in (predicted, predicted + problem.scattered, model.noise.total)
    )
    beyond_noise = np.sqrt(np.maximum(miss**2 - noise**2, 0))
    return np.minimum(beyond_noise, size) / (size + np.finfo(float).tiny)


def _correction(system: System, sensors: Array) -> Array:
    """Return |U - U0| / |U| over the given sensors, shape (2, m)."""
    change, size = np.zeros((2, *system.U.shape[:2]))
    for sensor in sensors:
        U, U0 = system.U[:, :, sensor], system.U0[:, :, sensor]
        change += norms(U - U0, system.weights) ** 2
        size += norms(U, system.weights) ** 2
    return np.sqrt(change / size)
