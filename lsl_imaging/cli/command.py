"""The arguments of the ``lsl`` command, and what it does with them."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import NoReturn

import numpy as np

from lsl_core import __version__
from lsl_core.inputs import InputError

from ..files.containers import check_array_name
from ..files.export import check_export_name, export_result
from ..files.protection import protect_surveys
from ..files.result_files import save_result
from ..files.survey_files import load_survey
from ..inversion import invert
from ..runtime.memory import MEMORY_LIMIT, require_room
from ..runtime.messages import Progress, SurveyWarning, printable, silent
from ..runtime.signals import deferred_signals
from ..shots.segy import check_segy_name, is_segy, load_segy, save_segy
from ..surveys.base import DRIFTS, SurveyBase
from .progress import Reporter, show

_NO_MEMORY = "this machine ran out of memory; use fewer --nodes"


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Return 0, or 2 after one message about bad input."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SurveyWarning)
        try:
            arguments = _parser().parse_args(argv)
            with closing(Reporter()) as progress:
                status = arguments.run(arguments, progress)
        except InputError as error:
            return _fail(error)
        except MemoryError:
            return _fail(_NO_MEMORY)
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        show(f"lsl: warning: {printable(message)}", sys.stderr)
    return status


def _fail(cause: object, status: int = 2) -> int:
    show(f"lsl: error: {' '.join(str(cause).split())}", sys.stderr)
    return status


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="lsl", description="Lippmann-Schwinger-Lanczos inversion.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    figures = commands.add_parser("figures", help="run the notebooks and write their figures")
    figures.add_argument(
        "--out", type=Path, default=Path("figures"), metavar="DIR", help="default: figures"
    )
    figures.add_argument(
        "notebooks", nargs="*", metavar="NOTEBOOK", help="a number or a name; default: all"
    )
    figures.set_defaults(run=_figures)

    command = commands.add_parser("invert", help="image the medium of a survey file")
    add = command.add_argument
    add("file", type=Path, metavar="FILE", help="the survey: .npz, .mat, HDF5 or SEG-Y")
    add("--out", type=Path, required=True, metavar="RESULT", help="the result file, .npz or .mat")
    add("--method", choices=["lsl", "born", "rytov"], default="lsl", help="default: lsl")
    add(
        "--nodes",
        type=int,
        nargs="+",
        metavar="N",
        help="nodes per axis; default: one per sensor width",
    )
    add("--nonnegative", action="store_true", help="keep p >= 0")
    add("--refine", action="store_true", help="improve the image by Gauss-Newton steps")
    add("--regularisation", type=float, metavar="DAMPING", help="1e-7 to 1; default: automatic")
    add("--noise", type=float, metavar="FRACTION", help="relative noise, in place of the file's")
    add("--noise-floor", type=float, metavar="SIZE", help="additive noise, in place of the file's")
    add(
        "--drift",
        choices=DRIFTS,
        nargs="?",
        const="both",
        default="auto",
        help="light: what changed in each channel since the reference; default: as the data show",
    )
    add("--scattering", action="store_true", help="light: always fit a field of scattering")
    add("--export", type=Path, metavar="VTK", help="also write the image for ParaView")
    add("--plot", type=Path, metavar="PNG", help="also draw the image and its resolution")
    add(
        "--memory-limit",
        type=float,
        default=MEMORY_LIMIT,
        metavar="GB",
        help="default: %(default)g",
    )
    add("--quiet", action="store_true", help="print only warnings and errors")
    add = command.add_argument_group("shot records in SEG-Y").add_argument
    add("--reference", type=Path, metavar="SEGY", help="the same shots over the background")
    add("--wavelet", type=Path, metavar="SEGY", help="the source term, as the first trace")
    add("--speed", type=float, help="in the headers' unit of length per second")
    add("--top", metavar="{rigid,open}", help="what lies above the sensors")
    add("--primaries", type=Path, metavar="SEGY", help="also write the primaries, to a new file")
    command.set_defaults(run=_invert)
    return parser


def _figures(arguments: argparse.Namespace, say: Progress) -> int:
    with deferred_signals():
        from ..companion.figures import NotebookError, make_figures  # imports papermill
    try:
        make_figures(arguments.out, say, arguments.notebooks)
    except NotebookError as error:
        return _fail(error, 1)
    return 0


def _invert(arguments: argparse.Namespace, progress: Progress) -> int:
    say = silent if arguments.quiet else progress
    outputs = (arguments.out, arguments.plot, arguments.export, arguments.primaries)
    _check_outputs(arguments.file, *outputs)
    survey = _load(arguments)
    if arguments.plot and arguments.nodes:
        nodes = np.prod(np.resize(arguments.nodes, survey.domain.dimension), dtype=float)
        require_room(arguments.memory_limit, f"--plot: {nodes:.0f} nodes", plotted_nodes=nodes)
    result = invert(
        survey,
        method=arguments.method,
        nonnegative=arguments.nonnegative,
        refine=arguments.refine,
        scattering=arguments.scattering,
        regularisation=arguments.regularisation,
        nodes=arguments.nodes,
        memory_limit=arguments.memory_limit,
        progress=say,
    )
    save_result(arguments.out, result)
    say(result.summary())
    with suppress(InputError):  # no truth, or none that differs from the background
        for name, error, against in survey.unknown.scores(survey, result):
            say(f"{name + ':':<16}{error:.3f} against {against} (relative L2)")
    try:
        if arguments.primaries:
            save_segy(arguments.primaries, result, like=arguments.file)
        if arguments.export:
            export_result(arguments.export, result)
        if arguments.plot:
            from .. import plots  # imports matplotlib

            plots.save(plots.overview(survey, result, shown=False), arguments.plot)
    except (InputError, MemoryError) as error:  # the result stands, and so do its warnings
        cause = error if isinstance(error, InputError) else _NO_MEMORY
        return _fail(f"{cause}. The result was written to {arguments.out}")
    say(printable(f"wrote {' and '.join(str(path) for path in outputs if path)}"))
    return 0


def _load(arguments: argparse.Namespace) -> SurveyBase:
    """Read a survey from one file, or from SEG-Y and the flags that supply what it lacks."""
    path, limit, floor = arguments.file, arguments.memory_limit, arguments.noise_floor
    needed = {name: vars(arguments)[name] for name in ("reference", "wavelet", "speed", "top")}
    if not is_segy(path):
        if extra := [name for name in (*needed, "primaries") if vars(arguments)[name] is not None]:
            raise InputError(f"--{extra[0]}: applies only to SEG-Y, named .sgy or .segy")
        noise, drift = arguments.noise, arguments.drift
        return load_survey(path, noise=noise, noise_floor=floor, drift=drift, memory_limit=limit)
    if missing := [f"--{name}" for name, value in needed.items() if value is None]:
        raise InputError(f"{', '.join(missing)}: missing; SEG-Y holds only the shots and geometry")
    if arguments.noise is not None or arguments.drift != "auto":
        raise InputError("--noise, --drift: not served for shot records")
    if arguments.primaries and arguments.method != "lsl":
        raise InputError("--primaries: only the method lsl gives them")
    return replace(load_segy(path, **needed, memory_limit=limit), noise_floor=floor)


def _check_outputs(
    source: Path, out: Path, plot: Path | None, export: Path | None, primaries: Path | None
) -> None:
    taken = {"the input": source}
    outputs = {"--out": out, "--plot": plot, "--export": export, "--primaries": primaries}
    for flag, path in outputs.items():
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
    check_array_name(out)
    if plot and plot.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"--plot: {plot} must end in .png, .pdf or .svg")
    if export:
        check_export_name(export)
    if primaries:
        check_segy_name(primaries)
