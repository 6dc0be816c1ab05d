"""Loading and saving results."""

import json
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from ..basics.errors import MEMORY_LIMIT, InputError
from ..results.result import Result
from ..solvers.grid import BoxGrid, Grid, MeshGrid
from .containers import PathLike, read_arrays, write_arrays

_KEYS = tuple(
    field.name for field in fields(Result) if field.name != "grid" and field.default is not None
)
_JSON_KEYS = ("settings", "report")


def save_result(path: PathLike, result: Result) -> None:
    """Write a result as .npz, wholly or not at all. A survey file is never written over."""
    refuse_as_result_file(path)
    grid = result.grid
    arrays = {key: getattr(result, key) for key in _KEYS}
    arrays |= {key: json.dumps(arrays[key]) for key in _JSON_KEYS}
    if isinstance(grid, BoxGrid):
        arrays |= dict(zip("xyz", grid.axes, strict=False))
    else:
        arrays |= {"x": grid.points[:, 0], "y": grid.points[:, 1], "triangles": grid.triangles}
    write_arrays(path, arrays)


def refuse_as_result_file(path: PathLike) -> None:
    """Refuse a name that belongs to MATLAB's format, or to a file of measurements."""
    if Path(path).suffix.lower() == ".mat":
        raise InputError(f"{path}: results are written as .npz; choose such a name")
    held = {}
    if Path(path).is_file():
        with suppress(InputError):
            held = read_arrays(path, ["lambdas"], MEMORY_LIMIT)
    if "lambdas" in held:
        raise InputError(f"{path}: holds a survey, which a result must not overwrite")


def load_result(path: PathLike, *, memory_limit: float = MEMORY_LIMIT) -> Result:
    """Read a result that `save_result` or ``lsl invert`` wrote."""
    arrays = read_arrays(path, (*_KEYS, "x", "y", "z", "triangles"), memory_limit)
    if missing := [key for key in (*_KEYS, "x") if key not in arrays]:
        raise InputError(f"{', '.join(missing)}: missing from {path}, which is not a result file")
    axes = [arrays[name] for name in "xyz" if name in arrays]
    try:
        grid: Grid
        if "triangles" in arrays:
            grid = MeshGrid.checked(np.transpose(axes), arrays["triangles"])
        else:
            grid = BoxGrid.checked([axis[-1] for axis in axes], [axis.size for axis in axes])
        values: dict[str, Any] = {
            k: arrays[k] if arrays[k].ndim else arrays[k].item() for k in _KEYS
        }
        values |= {key: json.loads(values[key]) for key in _JSON_KEYS}
    except (ValueError, TypeError, IndexError) as error:
        raise InputError(f"{path}: the result is damaged ({error})") from error
    if arrays["p"].shape != grid.shape:
        raise InputError(f"p: shape {arrays['p'].shape} does not fit its axes {grid.shape}")
    return Result(grid=grid, **values)
