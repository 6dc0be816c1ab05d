"""The files that a notebook's parameters name."""

import os
from pathlib import Path

from lsl_core.inputs import InputError

from ..files.containers import check_array_name
from ..files.protection import protect_surveys
from ..runtime.writing import PathLike, check_writable
from .shipped import NOTEBOOKS


class PathError(InputError):
    """A parameter names a file that is not there. A notebook shows this in one line."""

    def _render_traceback_(self) -> list[str]:
        return [f"InputError: {self}"]


def input_path(name: PathLike) -> Path:
    """Return the full path of a file, which may start from this folder or the project's root."""
    places = _places(name)
    for path in places:
        if path.exists():
            return path
    raise PathError(f"{name}: no such file; looked for {' and '.join(map(str, places))}")


def output_path(name: PathLike) -> Path:
    """Return the full path of a result file, or refuse one that could not be saved."""
    places = _places(name)
    path = next((path for path in places if path.parent.is_dir()), places[0])
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"{path}: its folder does not exist, or may not be written in")
    check_array_name(path)
    check_writable(path)
    protect_surveys(path)
    return path


def _places(name: PathLike) -> list[Path]:
    """Return what a name may mean. JupyterLab's file browser starts from the project's root."""
    path = Path(name).expanduser()
    places = [path]
    if Path.cwd().resolve() == NOTEBOOKS:
        places.append(NOTEBOOKS.parent / path.relative_to(path.anchor))
    return [place.resolve() for place in places]
