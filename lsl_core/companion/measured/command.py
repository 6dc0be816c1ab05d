"""Imaging the scans with every method: the table and the figure of `make measured`."""

import argparse
import sys
import time
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import lsl_core as lsl

from ...basics.writing import check_writable
from ...plotting import plots
from . import figure, judging, scans, source

METHODS = {"Born": "born", "Rytov": "rytov", "LSL": "lsl"}
FIGURE = "fig_measured.png"


def main(argv: Sequence[str] | None = None) -> int:
    """Print the table and write the figure. Return 0, or 2 after one message about bad input."""
    parser = argparse.ArgumentParser(prog="python -m lsl_core.companion.measured")
    add = parser.add_argument
    add("--out", type=Path, default=Path("figures"), metavar="DIR", help="default: figures")
    add("--data", type=Path, metavar="DIR", help="holds the scans; default: download them")
    arguments = parser.parse_args(argv)
    try:
        paths = source.download() if arguments.data is None else source.find(arguments.data)
        try:
            arguments.out.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise lsl.InputError(f"--out: {arguments.out}: {error.strerror}") from None
        check_writable(arguments.out / FIGURE)
        compare(paths, arguments.out / FIGURE)
    except lsl.InputError as error:
        print("lsl: error:", error, file=sys.stderr)
        return 2
    return 0


def compare(paths: Mapping[int, Path], out: Path) -> None:
    """Image each scan but the reference, print a row for each image, and save the figure."""
    photons = {depth: scans.read(path) for depth, path in paths.items()}
    reference = photons.pop(scans.REFERENCE)
    outline = judging.outline_of(photons[min(photons)], reference)
    print("| Letter at | Method | Depth found | Overlap | CPU s |\n|---|---|---|---|---|")
    views, doubts = {}, []
    for depth, scan in photons.items():
        survey, gated = scans.survey_of(scan, reference), judging.time_gated(scan, reference)
        views[depth] = {"time gate": gated}
        print(f"| {depth} mm | time gate | | {gated.overlap(outline):.2f} | |", flush=True)
        for name, method in METHODS.items():
            started = time.process_time()
            with warnings.catch_warnings(action="ignore", category=lsl.SurveyWarning):
                result = lsl.invert(survey, method=method, **scans.SETTINGS)
            doubts += [f"{name} at {depth} mm: {text}" for text in result.report["warnings"]]
            view = views[depth][name] = judging.view_of(result)
            found = "" if view.depth is None else f"{view.depth:.0f} mm"
            cells = f"{found} | {view.overlap(outline):.2f} | {time.process_time() - started:.0f}"
            print(f"| {depth} mm | {name} | {cells} |", flush=True)
    plots.save(figure.draw(views, outline), out)
    print("", *(f"warning: {text}" for text in doubts), source.CREDIT, f"wrote {out}", sep="\n")
