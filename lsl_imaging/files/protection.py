"""Keeping measurements from being overwritten, even those that cannot be read."""

import os
from contextlib import suppress

from lsl_core.inputs import InputError

from ..kinds import MARKERS
from ..runtime.memory import MEMORY_LIMIT
from ..runtime.writing import PathLike, check_writable
from .containers import FORMAT_VERSION, UnknownFormatError, opened, stated_version
from .keys import Contents, names_of

_SURVEY_KEYS = (*MARKERS, "lambdas", "sensors", "sensor_width")
_PICTURES = (b"\x89PNG", b"%PDF", b"<?xml", b"# vtk")  # their labels may speak of sensors
_SEARCHED = 2**20  # bytes at each end of a file of unknown format; a zip's names come last
_REMEDY = "choose another name"


def protect_surveys(path: PathLike) -> None:
    """Refuse to write over a file that is read-only, or that is or may be a survey."""
    if check_writable(path) is None:
        return
    refuse_newer(path)
    try:
        with opened(path, MEMORY_LIMIT) as variables:
            contents = Contents(variables)
        is_survey = any(names_of(key, contents.everything, required=True) for key in _SURVEY_KEYS)
        if contents.unopened and not is_survey:
            raise InputError(f"it holds {contents.listing()}")
    except UnknownFormatError:
        is_survey = _mentions_survey(path)
    except InputError as error:
        raise InputError(
            f"{path}: may hold a survey, so it is not overwritten; {_REMEDY} ({error})"
        ) from None
    if is_survey:
        raise InputError(f"{path}: holds a survey, which a result must not overwrite; {_REMEDY}")


def refuse_newer(path: PathLike) -> None:
    """Refuse to write over the file of a later release, whose content is unknown."""
    version = None
    if os.path.isfile(path):
        with suppress(InputError), opened(path, MEMORY_LIMIT) as variables:
            version = stated_version(variables)
    if version is not None and version > FORMAT_VERSION:
        raise InputError(
            f"{path}: holds a survey or result of the newer format version {version:g}; {_REMEDY}"
        )


def _mentions_survey(path: PathLike) -> bool:
    """Look for a survey's keys in JSON, a pickle, or an archive that has lost its head."""
    with open(path, "rb") as stream:
        head = stream.read(_SEARCHED)
        stream.seek(max(os.path.getsize(path) - _SEARCHED, 0))
        ends = (head + stream.read()).lower()
    return not head.startswith(_PICTURES) and (b"sensors" in ends or b"lambdas" in ends)
