"""The battery's sound surveys by earlier releases, and those on which today's code has lost.

python -m benchmarks.releases
"""

import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import lsl_imaging as lsl

from . import battery, elongated, shapes, stopping, trust
from .processes import start_worker
from .tables import row, table

RELEASES = ("627729c", "2222a69")
"""The commits of the last two releases."""

LOSS = 0.1
"""The rise of one survey's error that counts as a regression."""

NUMBERS = (*battery.HELD_OUT, *shapes.HELD_OUT, *stopping.HELD_OUT, *elongated.HELD_OUT)

_INVERT = """
import json, sys, warnings, lsl_core as lsl
warnings.simplefilter("ignore")
survey, options = lsl.load_survey(sys.argv[1]), json.loads(sys.argv[2])
for refine in (False, True):
    try:
        result = lsl.invert(survey, refine=refine, **options)
        print((result.error if survey.musp is None else result.score)(survey.p_true))
    except lsl.InputError:
        print("inf")
"""


def unpacked(commit: str, folder: Path) -> Path | None:
    """Unpack a release into a new folder inside `folder`; None outside a clone that has it."""
    archive = folder / f"{commit}.tar"
    command = ["git", "archive", "--output", str(archive), commit, "lsl_*", "notebooks"]
    try:
        subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    with tarfile.open(archive) as files:
        files.extractall(folder / commit, filter="data")
    return folder / commit


def errors_of(folders: list[Path], number: int) -> list[list[float]]:
    """Return the errors of a survey's direct and refined image, by the release in each folder."""
    survey, options = trust.task(number)
    path = folders[0].parent / f"{number}.npz"
    lsl.save_survey(path, survey)
    command = [sys.executable, "-c", _INVERT, str(path), json.dumps(options)]
    env = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    outputs = (subprocess.check_output(command, cwd=folder, env=env) for folder in folders)
    return [[*map(float, output.split())] for output in outputs]


def report(today: Mapping[int, trust.Outcome], then: Mapping[int, list[list[float]]]) -> None:
    """List each image that is worse than a release's by more than `LOSS`, and count them."""
    table("Survey", "Kind", "Image", "Error", *RELEASES, "Warning")
    totals = []
    for column, name in enumerate(("direct", "refined")):
        images = {number: getattr(outcome, name) for number, outcome in today.items()}
        gains = silent = losses = 0
        for number, image in images.items():
            earlier = [errors[column] for errors in then[number]]
            error, warned = (image.error, image.warned) if image else (float("inf"), True)
            gains += error < min(earlier) - LOSS
            if error > min(earlier) + LOSS:
                row([number, trust.kind(number), name, error, *earlier, "yes" if warned else "no"])
                losses, silent = losses + 1, silent + (not warned)
        totals.append([name, gains, losses, f"{silent} ({silent / len(images):.1%})"])
    table(f"Of {len(today)} images", f"gain {LOSS} on both", "lose it to either", "with no warning")
    for cells in totals:
        row(cells)


def compare(today: Mapping[int, trust.Outcome], each: Callable[..., Iterable[Any]] = map) -> None:
    """Run the releases on the surveys of these numbers, and print the comparison."""
    with tempfile.TemporaryDirectory() as scratch:
        folders = [*filter(None, (unpacked(commit, Path(scratch)) for commit in RELEASES))]
        if len(folders) < len(RELEASES):
            print("\nThis is no clone that holds the releases, so they are not compared.")
            return
        report(today, dict(zip(today, each(partial(errors_of, folders), today), strict=True)))


if __name__ == "__main__":
    with ProcessPoolExecutor(initializer=start_worker) as pool:
        compare(dict(zip(NUMBERS, pool.map(trust.outcome, NUMBERS), strict=True)), pool.map)
