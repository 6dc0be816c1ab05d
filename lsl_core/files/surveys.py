"""Loading and saving surveys."""

from dataclasses import fields

import numpy as np

from ..basics.aliases import Array
from ..basics.errors import MEMORY_LIMIT, InputError, numbers
from ..surveys.laplace import laplace_transform
from ..surveys.survey import DATA_KEYS, Survey
from . import layout
from .containers import PathLike, read_arrays, write_arrays

_KEYS = tuple(field.name for field in fields(Survey) if field.name != "notes")


def load_survey(path: PathLike, *, memory_limit: float = MEMORY_LIMIT) -> Survey:
    """Read a survey from a .npz or .mat file (v7.3 too).

    Vectors may be rows or columns, axes of length one may be missing, and λ may be the last
    axis of the data. Keys that are not a survey's are ignored.

    Raises:
        InputError: naming the key or the file, and the cause.
    """
    stored = read_arrays(path, (*_KEYS, "lambda_axis", "times", "traces"), memory_limit)
    arrays = {key: values for key, values in stored.items() if values.size}  # MATLAB's [] is None
    geometry = "mesh_triangles" if "mesh_nodes" in arrays else "extent"
    measured = ("times",) if "traces" in arrays and "F" not in arrays else ("F", "dF")
    required = (geometry, "lambdas", "sensors", "sensor_width", *measured)
    if missing := [key for key in required if key not in arrays]:
        raise InputError(f"{', '.join(missing)}: missing from {path}")

    arrays["lambdas"] = lambdas = layout.vector(
        numbers(arrays["lambdas"], "lambdas", real=False), "lambdas"
    )
    _restore_geometry(arrays)
    if "F" in arrays:
        _restore_data(arrays)
    else:
        times = layout.vector(arrays["times"], "times")
        options = layout.readings(arrays["traces"], times.size, len(arrays["sensors"]))
        arrays["F"], arrays["dF"] = laplace_transform(
            times, next(iter(options.values()), arrays["traces"]), lambdas
        )
    return Survey(**{key: arrays[key] for key in _KEYS if key in arrays})  # type: ignore[arg-type]


def save_survey(path: PathLike, survey: Survey) -> None:
    """Write a survey, as .mat if the name ends so and else as .npz; wholly or not at all."""
    values = {key: getattr(survey, key) for key in _KEYS}
    write_arrays(path, {key: value for key, value in values.items() if value is not None})


def _restore_geometry(arrays: dict[str, Array]) -> None:
    dimension = 2
    if "extent" in arrays:
        arrays["extent"] = layout.vector(arrays["extent"], "extent")
        dimension = arrays["extent"].size
    for key, columns in (("sensors", dimension), ("mesh_nodes", 2), ("mesh_triangles", 3)):
        if key in arrays:
            arrays[key] = np.atleast_2d(layout.table(arrays[key], columns))
    if "mesh_triangles" in arrays:
        triangles = numbers(arrays["mesh_triangles"], "mesh_triangles")
        arrays["mesh_triangles"] = triangles - (triangles.min() == 1)  # MATLAB counts from 1
    for key in {"p_true", "p_background"} & set(arrays):
        arrays[key] = arrays[key].squeeze()


def _restore_data(arrays: dict[str, Array]) -> None:
    data = {
        key: numbers(arrays[key], key, real=False, gaps=True) for key in DATA_KEYS if key in arrays
    }
    lambdas, n = arrays["lambdas"], len(arrays["sensors"])
    if "lambda_axis" in arrays:
        axis = numbers(arrays["lambda_axis"], "lambda_axis").ravel().tolist()
        if axis not in ([0], [-1]):
            raise InputError(f"lambda_axis: expected 0 (first) or -1 (last), got {axis}")
        where = "first" if axis == [0] else "last"
    else:
        where = layout.lambda_axis(data["F"], data["dF"], lambdas, n)
    for key, values in data.items():  # what cannot be read so is left for Survey to refuse
        arrays[key] = layout.readings(values, len(lambdas), n).get(where, values)
