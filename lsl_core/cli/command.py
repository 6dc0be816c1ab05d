"""The ``lsl`` command."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NoReturn

from .. import __version__
from ..basics.aliases import silent
from ..basics.errors import MEMORY_LIMIT, InputError, SurveyWarning
from ..files.results import refuse_as_result_file, save_result
from ..files.surveys import load_survey
from ..inversion.default import invert

_say = partial(print, flush=True)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Return 0, or 2 after one message about bad input."""
    try:
        arguments = _parser().parse_args(argv)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", SurveyWarning)
            status = arguments.run(arguments)
    except InputError as error:
        print("lsl: error:", " ".join(str(error).split()), file=sys.stderr)
        return 2
    except MemoryError:
        print("lsl: error: this machine ran out of memory; use fewer --nodes", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("lsl: interrupted", file=sys.stderr)
        return 130
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        print("lsl: warning:", message, file=sys.stderr)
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
    figures.set_defaults(run=_figures)

    command = commands.add_parser("invert", help="image the medium of a survey file")
    add = command.add_argument
    add("file", type=Path, metavar="FILE", help="the survey, .npz or .mat")
    add("--out", type=Path, required=True, metavar="RESULT.npz", help="the result file")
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
    add("--regularisation", type=float, metavar="LEVEL", help="1e-7 to 1; default: from the data")
    add("--plot", type=Path, metavar="PNG", help="also draw the image and its resolution")
    add(
        "--memory-limit",
        type=float,
        default=MEMORY_LIMIT,
        metavar="GB",
        help="default: %(default)g",
    )
    add("--quiet", action="store_true", help="print only warnings and errors")
    command.set_defaults(run=_invert)
    return parser


def _figures(arguments: argparse.Namespace) -> int:
    from ..companion.figures import NotebookError, make_figures  # imports papermill

    try:
        make_figures(arguments.out, _say)
    except NotebookError as error:
        print("lsl: error:", error, file=sys.stderr)
        return 1
    return 0


def _invert(arguments: argparse.Namespace) -> int:
    say = silent if arguments.quiet else _say
    _check_outputs(arguments.file, arguments.out, arguments.plot)
    survey = load_survey(arguments.file, memory_limit=arguments.memory_limit)
    result = invert(
        survey,
        method=arguments.method,
        nonnegative=arguments.nonnegative,
        refine=arguments.refine,
        regularisation=arguments.regularisation,
        nodes=arguments.nodes,
        memory_limit=arguments.memory_limit,
        progress=say,
    )
    save_result(arguments.out, result)
    if arguments.plot:
        from ..plotting import plots  # imports matplotlib

        plots.save(plots.overview(survey, result, shown=False), arguments.plot)
    say(result.summary())
    if survey.p_true is not None and survey.p_true.any():
        say(f"{'error:':<16}{result.error(survey.p_true):.3f} against p_true (relative L2)")
    say(f"wrote {arguments.out}" + (f" and {arguments.plot}" if arguments.plot else ""))
    return 0


def _check_outputs(source: Path, out: Path, plot: Path | None) -> None:
    """Refuse, before any work, outputs that would fail or would destroy another file."""
    taken = {"the input": source}
    for flag, path in (("--out", out), ("--plot", plot)):
        if path is None:
            continue
        for role, other in taken.items():
            both = os.path.exists(path) and os.path.exists(other)
            if os.path.realpath(path) == os.path.realpath(other) or (both and path.samefile(other)):
                raise InputError(f"{flag}: {path} is also {role}, and would overwrite it")
        if os.path.isdir(path) or not os.path.isdir(path.parent):
            raise InputError(f"{flag}: {path} is not a file name in an existing folder")
        if not os.access(path.parent, os.W_OK):
            raise InputError(f"{flag}: no permission to write in {path.parent}")
        taken[flag] = path
    if plot and plot.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"--plot: {plot} must end in .png, .pdf or .svg")
    refuse_as_result_file(out)
