"""Time and memory of whole processes, side by side. Prints the tables of docs/speed.md."""

import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import lsl_core as lsl
from lsl_core.basics.aliases import silent
from lsl_core.companion.experiments import SURFACE
from lsl_core.fitting.tikhonov import Operator
from lsl_core.problem.spectral import set_up

from .surveys import CASES, along_surface, volume

# A child's peak memory starts at its parent's, so a small process in between does the measuring.
_MEASURE = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run([sys.executable, *sys.argv[1:]], check=True)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
_EVERY_NODE = """
import sys, lsl_core as lsl
survey = lsl.load_survey(sys.argv[1])
result = lsl.invert(survey, solver=lsl.Box(survey.extent, [901, 301]))
lsl.save_result(sys.argv[2], result)
print("error:", result.error(survey.p_true))
"""


def run(label: str, *arguments: object, repeats: int = 3) -> float:
    """Run Python in a new process, print a row with its median time, and return that."""
    command = [sys.executable, "-c", _MEASURE, *map(str, arguments)]
    outputs = [subprocess.check_output(command, text=True) for _ in range(repeats)]
    seconds, peak = np.median([list(map(float, text.split()[-2:])) for text in outputs], axis=0)
    megabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e6
    error = float(re.findall(r"error:\s+(\S+)", outputs[0])[0])
    print(f"| {label} | {seconds:.2f} | {megabytes:.0f} | {error:.2f} |", flush=True)
    return seconds


def processes(folder: Path, full: lsl.Survey) -> None:
    """Print the table of whole processes."""
    surface, out = CASES / "surface.npz", folder / "result.npz"

    def invert(label: str, survey: Path | lsl.Survey, options: str = "", repeats: int = 3) -> float:
        if isinstance(survey, lsl.Survey):
            lsl.save_survey(folder / "survey.npz", survey)
            survey = folder / "survey.npz"
        label = f"{label}, `{options}`" if options else label
        return run(
            label,
            "-m",
            "lsl_core",
            "invert",
            survey,
            "--out",
            out,
            *options.split(),
            repeats=repeats,
        )

    print("| Job | Seconds | MB | Error |\n|---|---|---|---|")
    baseline = run("the plain baseline, 901 x 301", "-m", "benchmarks.baseline", surface, repeats=1)
    run("surface, every step on 901 x 301", "-c", _EVERY_NODE, surface, folder / "every.npz")
    ours = invert("surface", surface, "--nodes 901 301")
    distance = lsl.load_result(out).error(lsl.load_result(folder / "every.npz").p)
    invert("surface, default grid", surface)
    invert("surface, ten times the nodes", surface, "--nodes 2851 951")
    many = along_surface(2, 120, list(SURFACE.lambdas))
    invert("surface, ten times the receivers", many, "--nodes 901 301")
    for name in ("surface", "medical", "surface_strong"):
        invert(name, CASES / f"{name}.npz", "--refine --nonnegative")
    for label, survey, nodes in (("full array", full, "301 101"), ("3D", volume(), "64")):
        for method in ("lsl", "born"):
            invert(label, survey, f"--nodes {nodes} --method {method}", repeats=1)
    print(f"\nAt 901 x 301: {baseline / ours:.0f} times the baseline's speed. The image is within")
    print(f"{distance:.0e} (relative L2) of the one for which every step used all nodes.\n")


def seconds_of(task: Callable[[], object]) -> float:
    """Return the shortest of three runs."""
    times = []
    for _ in range(3):
        started = time.perf_counter()
        task()
        times.append(time.perf_counter() - started)
    return min(times)


def forward() -> None:
    """Set the box solver against sparse LU, on the coarsest grid that is as accurate."""
    reference = lsl.load_survey(CASES / "surface.npz")  # from cubic finite elements

    def row(label: str, solver: lsl.Box | lsl.Mesh, bound: float = np.inf) -> float:
        ours = SURFACE.measure(solver)
        error = max(
            np.linalg.norm(a - b) / np.linalg.norm(b)
            for a, b in ((ours.F, reference.F), (ours.dF, reference.dF))
        )
        if error <= bound:
            print(f"| {label} | {seconds_of(lambda: SURFACE.measure(solver)):.2f} | {error:.1e} |")
        return float(error)

    print("| Forward solver | Seconds | Error of F and dF |\n|---|---|---|")
    bound = row("P1 and `splu`, 451 x 151", lsl.Mesh.rectangle(SURFACE.extent, [451, 151]))
    for ny in range(11, 152, 5):
        if (
            row(f"box, {3 * ny - 2} x {ny}", lsl.Box(SURFACE.extent, [3 * ny - 2, ny]), bound)
            <= bound
        ):
            break


def gram(full: lsl.Survey) -> None:
    """Print the rate of the full array's Gram step, forming of the rows included."""
    problem, _ = set_up(full, [301, 101], None, 4.0, silent, needs_rom=True)
    system = problem.with_internal(problem.background.U)  # the same work as for LSL
    rows, nodes = len(system.rows), system.weights.size
    ours = rows**2 * nodes / seconds_of(Operator(system, system.scales, np.ones(nodes)).gram) / 1e9
    A, B = np.random.default_rng(0).random((2, 4000, 4000))
    peak = 2 * 4000**3 / seconds_of(lambda: A @ B) / 1e9
    print(f"\nGram step, {rows} x {nodes}: {ours:.0f} Gflop/s, which is {ours / peak:.0%} of this")
    print(f"machine's {peak:.0f} Gflop/s for a 4000 x 4000 matrix product.")


if __name__ == "__main__":
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    full_array = along_surface(32, 32, [1, 2, 14, 50, 128, 262])
    with tempfile.TemporaryDirectory() as scratch:
        processes(Path(scratch), full_array)
    forward()
    gram(full_array)
