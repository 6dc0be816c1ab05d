"""Loading and saving results."""

import json
from dataclasses import fields
from typing import Any

import numpy as np

from lsl_core.forward.grid import BoxGrid, Grid, MeshGrid
from lsl_core.inputs import Array, InputError

from ..result import Result
from ..runtime.memory import MEMORY_LIMIT
from ..runtime.writing import PathLike
from ..unknowns import UNKNOWNS
from .containers import checked_version, opened, write_arrays
from .keys import Contents
from .protection import protect_surveys

_IMAGES = (key for unknown in UNKNOWNS.values() for key in (unknown.key, *unknown.further_keys))
NODAL_KEYS = tuple(dict.fromkeys(("p", "uncertainty", "sensitivity", "resolution", *_IMAGES)))

_KEYS = tuple(field.name for field in fields(Result) if field.name != "grid")
_GRID_KEYS = ("x", "y", "z", "extent", "triangles")
_JSON_KEYS = ("settings", "report")
_SINGLE_VALUES: dict[str, Any] = {"misfit": float, "forward_solves": int, "stop_reason": str}
_SINGLE_VALUES |= dict.fromkeys(_JSON_KEYS, json.loads) | {"unknown": UNKNOWNS.get}
_REQUIRED = ("p", "x", "sensitivity", "resolution", "misfit", *_JSON_KEYS)


def save_result(path: PathLike, result: Result) -> None:
    """Write a result, as .mat if the name ends so and else as .npz; wholly or not at all.

    A survey file is never written over.
    """
    protect_surveys(path)
    grid = result.grid
    arrays = {key: value for key in _KEYS if (value := getattr(result, key)) is not None}
    arrays |= {key: json.dumps(arrays[key]) for key in _JSON_KEYS}
    arrays["unknown"] = result.unknown.key
    if isinstance(grid, BoxGrid):
        arrays |= dict(zip("xyz", grid.axes, strict=False), extent=grid.extent)
    else:
        arrays |= {"x": grid.points[:, 0], "y": grid.points[:, 1], "triangles": grid.triangles}
    write_arrays(path, arrays, result.unknown.format_version)


def load_result(path: PathLike, *, memory_limit: float = MEMORY_LIMIT) -> Result:
    """Read a result that `save_result` or ``lsl invert`` wrote."""
    with opened(path, memory_limit) as variables:
        checked_version(variables, path)
        if missing := [key for key in _REQUIRED if key not in variables]:
            raise InputError(
                f"{', '.join(missing)}: missing from {path}, which is not a result file; "
                f"it holds {Contents(variables).listing()}"
            )
        arrays = {
            key: variables[key].load(key) for key in (*_KEYS, *_GRID_KEYS) if key in variables
        }
        grid = _grid(arrays)
        values = {key: _restored(key, arrays[key], grid) for key in _KEYS if key in arrays}
        return Result(grid=grid, **values)


def _grid(arrays: dict[str, Array]) -> Grid:
    axes = [arrays[name].ravel() for name in "xyz" if name in arrays]
    if "triangles" in arrays:
        return MeshGrid.checked(np.transpose(axes), arrays["triangles"])
    extent = arrays.get("extent", [axis[-1] - axis[0] for axis in axes])
    return BoxGrid.checked(extent, [axis.size for axis in axes], [axis[0] for axis in axes])


def _restored(key: str, values: Array, grid: Grid) -> Any:
    """Undo what a .mat file does: it gives everything two axes, and makes integers doubles."""
    if key in NODAL_KEYS:
        if values.squeeze().shape != grid.shape:
            raise InputError(f"{key}: shape {values.shape} does not fit its axes {grid.shape}")
        return values.squeeze()
    if key in _SINGLE_VALUES:
        return _SINGLE_VALUES[key](values.item() if values.size else "")
    if key == "misfit_history":
        return values.ravel()
    if key in ("sources", "receivers"):
        return values if values.ndim == 2 else values.reshape(-1, grid.dimension)
    return values.squeeze() if key == "background" else values
