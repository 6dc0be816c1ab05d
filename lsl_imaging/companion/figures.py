"""Regenerating the figures by running the notebooks through papermill."""

import asyncio
import json
import platform
import re
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import papermill

from lsl_core.inputs import InputError

from ..runtime.messages import Progress
from ..runtime.signals import deferred_signals
from ..runtime.writing import check_writable, replacing
from .runner import NotebookError, literal, run_notebook
from .shipped import NOTEBOOKS

__all__ = ["NotebookError", "make_figures", "run_notebook"]

_PACKAGES = ("lsl-core", "numpy", "scipy", "matplotlib", "scikit-fem", "papermill")
_AT_A_TIME = 2  # each may take over a gigabyte
_OUR_NAME = re.compile(r"\d\d_\w+")  # unlike "04_your_own_data-Copy1"


def make_figures(out: Path, progress: Progress, only: Sequence[str] = ()) -> None:
    """Write PNGs and numbers.json to `out`, which changes only if every notebook ran.

    Args:
        out: the folder.
        progress: a function, such as `print`, that is told of each notebook.
        only: the numbers or names of the notebooks to run; all by default. The figures and
            numbers of the others are kept.
    """
    notebooks = _chosen(only)
    try:
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
    except OSError as error:
        raise InputError(f"--out: cannot write in {out}: {error.strerror}") from None
    check_writable(out / "numbers.json")
    numbers = _earlier_numbers(out / "numbers.json") if only else {}
    with deferred_signals() as signals, tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        _run_all(notebooks, scratch, progress, signals)
        numbers |= {path.stem: json.loads(path.read_bytes()) for path in scratch.glob("*.json")}
        files = {path.name: path.read_bytes() for path in sorted(scratch.glob("*.png"))}
    numbers["versions"] = {"python": platform.python_version()} | {p: version(p) for p in _PACKAGES}
    text = json.dumps(dict(sorted(numbers.items())), indent=1, ensure_ascii=False)
    files["numbers.json"] = f"{text}\n".encode()
    for name in files:
        check_writable(out / name)
    for name, content in files.items():
        with replacing(out / name) as stream:
            stream.write(content)
        progress(f"wrote {out / name}")


def _chosen(only: Sequence[str]) -> list[Path]:
    drawing = [
        path
        for path in sorted(NOTEBOOKS.glob("*.ipynb"))
        if _OUR_NAME.fullmatch(path.stem)
        and "figure_dir" in papermill.inspect_notebook(literal(path))
    ]
    chosen = set()
    for word in only:
        stem = Path(word).stem
        found = {n for n in drawing if stem.zfill(2) in (n.stem, *n.stem.split("_", 1))}
        if not found:
            names = ", ".join(path.stem for path in drawing)
            raise InputError(f"{word}: not a notebook with figures; choose from {names}")
        chosen |= found
    return sorted(chosen) or drawing


def _earlier_numbers(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes()))
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"{path}: cannot be updated ({error}); redraw all figures") from None


def _run_in_thread(*arguments: Any) -> None:
    """Run a notebook, and close the event loop that Jupyter leaves open in this thread."""
    try:
        run_notebook(*arguments)
    finally:
        with suppress(RuntimeError):  # The notebook failed before there was a loop.
            asyncio.get_event_loop().close()


def _run_all(notebooks: list[Path], scratch: Path, progress: Progress, signals: list[int]) -> None:
    """Run the notebooks, the last first: the later ones take longer, and should not end alone."""
    waiting, total, parameters = list(notebooks), len(notebooks), {"figure_dir": str(scratch)}
    kernels: list[Any] = []
    running: dict[Future[Any], tuple[Path, float]] = {}
    with ThreadPoolExecutor(_AT_A_TIME) as pool:
        try:
            while (waiting or running) and not signals:
                while waiting and len(running) < _AT_A_TIME:
                    notebook = waiting.pop()
                    progress(f"[{total - len(waiting)}/{total}] running {notebook.name}")
                    job = pool.submit(_run_in_thread, notebook, scratch, parameters, kernels)
                    running[job] = notebook, time.perf_counter()
                progress(f"notebooks: {100 * (total - len(waiting) - len(running)) // total} %")
                for job in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                    notebook, started = running.pop(job)
                    job.result()
                    progress(f"      {notebook.name} took {time.perf_counter() - started:.0f} s")
        finally:
            while wait(running, timeout=0.1).not_done:  # a kernel may still be starting
                for kernel in kernels:
                    kernel.kill()
    if not signals:
        progress("notebooks: 100 %")
