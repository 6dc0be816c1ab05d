"""Loading and saving surveys."""

import json
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any

from lsl_core.inputs import Array, InputError

from ..runtime.memory import MEMORY_LIMIT
from ..runtime.messages import recorded_warnings, warn
from ..runtime.writing import PathLike
from ..surveys.base import SurveyBase
from ..surveys.sensors import POINT_SENSORS
from ..surveys.shot_survey import NO_REFERENCE, ShotSurvey
from ..surveys.survey import DATA_KEYS, OPTICAL_KEYS, Survey, checked_drift
from ..surveys.wave_survey import WaveSurvey
from . import geometry, layout
from .containers import checked_version, opened, write_arrays
from .keys import Contents, names_of
from .kinds import KINDS, PLAIN, Kind
from .protection import refuse_newer
from .segy import is_segy

_VERSION_1_KEYS = {
    *("extent", "mesh_nodes", "mesh_triangles", "sensors", "sensor_width", "lambdas"),
    *(*DATA_KEYS, "noise", "p_background", "p_true", "times", "traces", "lambda_axis"),
}


def load_survey(
    path: PathLike,
    *,
    noise: float | None = None,
    noise_floor: float | None = None,
    drift: str | bool = "auto",
    memory_limit: float = MEMORY_LIMIT,
) -> Survey | WaveSurvey | ShotSurvey:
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
    if is_segy(path):
        raise InputError(f"{path}: SEG-Y holds only a part of a survey; read it with load_segy")
    drift, stated = checked_drift(drift), {"noise": noise, "noise_floor": noise_floor}
    with recorded_warnings() as warnings:
        with opened(path, memory_limit) as variables:
            contents, version = Contents(variables), checked_version(variables, path)
            kind = _kind_of(contents, is_ours=version is not None)
            arrays = _read(contents, kind, path)
            if (version or 1) > 1:
                arrays["notes"] = _notes(contents)
                if drift == "auto" and "drift" in variables:
                    drift = checked_drift(variables["drift"].load("drift").item())
        arrays |= {key: value for key, value in stated.items() if value is not None}
        if noise is not None and "noise" not in kind.keys:
            raise InputError("noise: not served for shot records, whose noise is estimated")
        if kind.is_optical:
            arrays["drift"] = drift
        survey = kind.build(geometry.restored(arrays, is_ours=version is not None), memory_limit)
    if isinstance(survey, Survey) and survey.is_optical and survey.F0 is not None:
        survey = survey if drift in ("auto", survey.drift) else replace(survey, drift=drift)
    elif drift not in ("auto", "none"):
        raise InputError("drift: applies only to an optical instrument's file, with a reference")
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
    write_arrays(path, held, 1 if is_version_1 else 3 if "shots" in held else 2)


def _kind_of(contents: Contents, *, is_ours: bool) -> Kind:
    """Choose the kind of a file. An optical survey that we saved is an ordinary one already."""

    def lacking(kind: Kind) -> tuple[bool, bool, int]:
        absent = [not contents.names(key, required=True) for key in kind.required]
        return contents.read(kind.marker) is None, absent[0], sum(absent)

    kinds = [kind for kind in KINDS if not (is_ours and kind.is_optical and kind.marker == "F")]
    marked = [kind for kind in kinds if names_of(kind.marker, contents.own)] or [PLAIN]
    return marked[0] if len(marked) == 1 else min(marked, key=lacking)


def _read(contents: Contents, kind: Kind, path: PathLike) -> dict[str, Any]:
    """Read the keys of one kind of survey, and refuse a file that lacks a necessary one."""
    on_mesh = contents.read("mesh_nodes") is not None
    required = ("mesh_triangles" if on_mesh else "extent", "sensors", kind.marker, *kind.required)
    keys = dict.fromkeys((*required, *kind.keys))
    found = {key: contents.read(key, required=key in required) for key in keys}
    arrays = {key: values for key, values in found.items() if values is not None}
    if missing := [key for key in required if key not in arrays]:
        remedies = {"sensor_width": f". {POINT_SENSORS}", "shots0": f". {NO_REFERENCE}"}
        remedy = remedies.get(", ".join(missing), "")
        raise InputError(
            f"{', '.join(missing)}: missing from {path}, which holds {contents.listing()}{remedy}"
        )
    for key in [key for key in arrays if key not in required]:
        if _is_namesake(key, arrays, contents, kind):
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
    texts = layout.texts(stored)
    with suppress(ValueError, RecursionError):
        if isinstance(notes := json.loads("".join(texts)), list):
            return [note if isinstance(note, str) else json.dumps(note) for note in notes]
    return [text.strip() for text in texts if text.strip()]


def _is_namesake(key: str, arrays: dict[str, Array], contents: Contents, kind: Kind) -> bool:
    """Tell a variable that only shares a key's name, which files of version 1 were free to use.

    Examples are a frequency `f0`, a text `origin` and a count of `channels`.
    """
    if key in _VERSION_1_KEYS and key in contents.own:
        return False
    values, data = arrays[key].squeeze(), arrays[kind.marker].squeeze()
    if values.dtype.kind in "US":
        return True
    if key == "origin":
        return "mesh_nodes" in arrays
    if key in DATA_KEYS:
        return values.size == 1 < data.size
    if key in ("noise", *OPTICAL_KEYS):
        return values.size > 1
    return key == "channels" and (data.ndim > 2 or (values.ndim < 2 and values.size != 2))
