"""Regenerating every figure by running the notebooks through papermill."""

import json
import os
import platform
import tempfile
import time
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager

from ..basics.aliases import Progress
from ..basics.errors import InputError
from ..basics.writing import replacing
from .shipped import NOTEBOOKS

_PACKAGES = ("lsl-core", "numpy", "scipy", "matplotlib", "scikit-fem", "papermill")


class NotebookError(RuntimeError):
    """A notebook did not run to its end."""


class _OwnKernel(AsyncKernelManager):
    """Starts this environment's Python, whichever kernel the user has named python3."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options, kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
        if os.name == "posix":  # talk to it through files, and open no network port
            self.transport = "ipc"


def run_notebook(notebook: Path, folder: Path, parameters: Mapping[str, object]) -> Any:
    """Run a notebook inside `folder`, and return the executed copy."""
    try:
        return papermill.execute_notebook(
            notebook,
            folder / notebook.name,
            dict(parameters),
            kernel_name="python3",
            kernel_manager_class=_OwnKernel,
            cwd=folder,
            progress_bar=False,
        )
    except papermill.PapermillExecutionError as error:
        raise NotebookError(
            f"{notebook.name}, cell {error.exec_count}: {error.ename}: {error.evalue}"
        ) from error


def make_figures(out: Path, progress: Progress) -> None:
    """Write all PNGs and numbers.json to `out`, which changes only if every notebook ran."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
    except OSError as error:
        raise InputError(f"--out: cannot write in {out}: {error.strerror}") from None
    notebooks = [
        n
        for n in sorted(NOTEBOOKS.glob("0*.ipynb"))
        if "figure_dir" in papermill.inspect_notebook(n)
    ]
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        for count, notebook in enumerate(notebooks, 1):
            progress(f"[{count}/{len(notebooks)}] running {notebook.name}")
            started = time.perf_counter()
            run_notebook(notebook, scratch, {"figure_dir": name})
            progress(f"      done in {time.perf_counter() - started:.0f} s")
        numbers = {
            path.stem: json.loads(path.read_bytes()) for path in sorted(scratch.glob("*.json"))
        }
        numbers["versions"] = {"python": platform.python_version()} | {
            p: version(p) for p in _PACKAGES
        }
        files = {path.name: path.read_bytes() for path in sorted(scratch.glob("*.png"))}
    files["numbers.json"] = (json.dumps(numbers, indent=1, ensure_ascii=False) + "\n").encode()
    for name, content in files.items():
        with replacing(out / name) as stream:
            stream.write(content)
        progress(f"wrote {out / name}")
