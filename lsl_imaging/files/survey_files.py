"""Loading and saving surveys."""

import json
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from lsl_core.inputs import Array, InputError

from ..kind import Layout
from ..kinds import DEFAULT_LAYOUT, KINDS, LAYOUTS, kind_of
from ..runtime.memory import MEMORY_LIMIT
from ..runtime.messages import recorded_warnings, warn
from ..runtime.writing import PathLike
from ..surveys.base import SurveyBase, checked_drift
from ..surveys.layout import texts
from ..surveys.sensors import POINT_SENSORS
from . import geometry
from .containers import checked_version, opened, write_arrays
from .keys import Contents, names_of
from .protection import refuse_newer

_DATA_KEYS = ("F", "dF", "F0", "dF0")
_SINGLE_NUMBERS = ("noise", "mua", "musp", "refractive_index")
_VERSION_1_KEYS = {
    *("extent", "mesh_nodes", "mesh_triangles", "sensors", "sensor_width", "lambdas"),
    *(*_DATA_KEYS, "noise", "p_background", "p_true", "times", "traces", "lambda_axis"),
}


def load_survey(
    path: PathLike,
    *,
    noise: float | None = None,
    noise_floor: float | None = None,
    drift: str | bool = "auto",
    memory_limit: float = MEMORY_LIMIT,
) -> Any:
    """Read a survey from a NumPy, MATLAB, Octave or HDF5 file.

    The keys may be in any letter case, and inside a struct. Vectors may be rows or columns,
    axes of length one may be missing, and λ may be the last axis of the data. Keys that are
    not a survey's are ignored. The survey keeps the warnings that are given on the way.

    Args:
        path: the file. Its content, not its name, tells its format.
        noise: the relative noise, in place of the file's.
        noise_floor: the additive noise, in place of the file's.
        drift: for an optical instrument's file; see `optical_survey`.
        memory_limit: the gigabytes above which the file is refused before it is read.

    Raises:
        InputError: naming the key or the file, and the cause.
    """
    for kind in KINDS:
        if advice := kind.other_files.get(Path(path).suffix.lower()):
            raise InputError(f"{path}: {advice}")
    drift, stated = checked_drift(drift), {"noise": noise, "noise_floor": noise_floor}
    with recorded_warnings() as warnings:
        with opened(path, memory_limit) as variables:
            contents, version = Contents(variables), checked_version(variables, path)
            layout = _layout_of(contents, is_ours=version is not None)
            arrays = _read(contents, layout, path)
            if (version or 1) > 1:
                arrays["notes"] = _notes(contents)
                if drift == "auto" and "drift" in variables:
                    drift = checked_drift(variables["drift"].load("drift").item())
        arrays |= {key: value for key, value in stated.items() if value is not None}
        if layout.is_raw:
            arrays["drift"] = drift
        survey = layout.build(geometry.restored(arrays, is_ours=version is not None), memory_limit)
    if noise is not None and "noise" not in layout.keys:
        raise InputError(f"noise: not served for {kind_of(survey).name}, whose noise is estimated")
    survey = survey.with_drift(drift)
    return replace(survey, warnings=tuple(warnings)) if warnings else survey


def save_survey(path: PathLike, survey: SurveyBase) -> None:
    """Write a survey, as .mat if the name ends so and else as .npz; wholly or not at all.

    It has the lowest format version that can hold it, so that earlier releases read it too.
    """
    refuse_newer(path)
    values = {field.name: getattr(survey, field.name) for field in fields(survey) if field.init}
    values["warnings"] = None  # they were about another file
    values["notes"] = json.dumps(survey.notes) if survey.notes else None
    values["medium_shapes"] = None  # the format version already vouches for the order of the axes
    values["index_base"] = None if survey.channels is None else 0
    held = {key: value for key, value in values.items() if value is not None}
    is_version_1 = "dF" in held and held.keys() <= _VERSION_1_KEYS
    write_arrays(path, held, 1 if is_version_1 else survey.unknown.format_version)


def _layout_of(contents: Contents, *, is_ours: bool) -> Layout:
    """Choose the layout of a file. The `F` of one that we saved is calibrated already."""

    def lacking(layout: Layout) -> tuple[bool, bool, int]:
        absent = [not contents.names(key, required=True) for key in layout.required]
        return contents.read(layout.marker) is None, absent[0], sum(absent)

    possible = (each for each in LAYOUTS if not (is_ours and each.is_raw and each.marker == "F"))
    marked = [each for each in possible if names_of(each.marker, contents.own)] or [DEFAULT_LAYOUT]
    return marked[0] if len(marked) == 1 else min(marked, key=lacking)


def _read(contents: Contents, layout: Layout, path: PathLike) -> dict[str, Any]:
    """Read the keys of one layout, and refuse a file that lacks a necessary one."""
    on_mesh = contents.read("mesh_nodes") is not None
    required = (
        "mesh_triangles" if on_mesh else "extent",
        "sensors",
        layout.marker,
        *layout.required,
    )
    keys = dict.fromkeys((*required, *layout.keys))
    found = {key: contents.read(key, required=key in required) for key in keys}
    arrays = {key: values for key, values in found.items() if values is not None}
    if missing := [key for key in required if key not in arrays]:
        names, remedies = ", ".join(missing), {"sensor_width": POINT_SENSORS, **layout.remedies}
        remedy = f". {remedies[names]}" if names in remedies else ""
        raise InputError(f"{names}: missing from {path}, which holds {contents.listing()}{remedy}")
    for key in [key for key in arrays if key not in required]:
        if _is_namesake(key, arrays, contents, layout):
            warn(f"{contents.names(key)[0]}: ignored, since it cannot be the survey's {key}")
            del arrays[key]
    contents.name_the_ignored(keys)
    return arrays


def _notes(contents: Contents) -> list[str]:
    """Read the JSON list that we write, or any other text as it stands."""
    stored = None
    with suppress(InputError):  # such as a struct
        if (stored := contents.read("notes")) is None:
            return []
    if stored is None or stored.dtype.kind not in "US":
        warn("notes: ignored, since they are not text")
        return []
    lines = texts(stored)
    with suppress(ValueError, RecursionError):
        if isinstance(notes := json.loads("".join(lines)), list):
            return [note if isinstance(note, str) else json.dumps(note) for note in notes]
    return [text.strip() for text in lines if text.strip()]


def _is_namesake(key: str, arrays: dict[str, Array], contents: Contents, layout: Layout) -> bool:
    """Tell a variable that only shares a key's name, which files of version 1 were free to use.

    Examples are a frequency `f0`, a text `origin` and a count of `channels`.
    """
    if key in _VERSION_1_KEYS and key in contents.own:
        return False
    values, data = arrays[key].squeeze(), arrays[layout.marker].squeeze()
    if values.dtype.kind in "US":
        return True
    if key == "origin":
        return "mesh_nodes" in arrays
    if key in _DATA_KEYS:
        return values.size == 1 < data.size
    if key in _SINGLE_NUMBERS:
        return values.size > 1
    return key == "channels" and (data.ndim > 2 or (values.ndim < 2 and values.size != 2))
