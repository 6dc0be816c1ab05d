"""Refusing, before any work, outputs that would fail or would destroy another file."""

import os
from pathlib import Path

from ..basics.errors import InputError
from ..files.export import check_export_name
from ..files.protection import protect_surveys


def check_outputs(source: Path, out: Path, plot: Path | None, export: Path | None) -> None:
    """Check the names that ``lsl invert`` is to write."""
    taken = {"the input": source}
    for flag, path in (("--out", out), ("--plot", plot), ("--export", export)):
        if path is None:
            continue
        for role, other in taken.items():
            both = os.path.exists(path) and os.path.exists(other)
            if os.path.realpath(path) == os.path.realpath(other) or (both and path.samefile(other)):
                raise InputError(f"{flag}: {path} is also {role}, and would overwrite it")
        folder = os.path.dirname(os.path.realpath(path))
        if os.path.isdir(path) or not os.path.isdir(folder):
            raise InputError(f"{flag}: {path} is not a file name in an existing folder")
        if not os.access(folder, os.W_OK):
            raise InputError(f"{flag}: no permission to write in {folder}")
        protect_surveys(path)
        taken[flag] = path
    if plot and plot.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"--plot: {plot} must end in .png, .pdf or .svg")
    if export:
        check_export_name(export)
