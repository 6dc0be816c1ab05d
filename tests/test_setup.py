"""What the wheel ships, and what make does with too old a Python."""

import shutil
import subprocess
import sys
import zipfile

import pytest
from hatchling.builders.wheel import WheelBuilder

from helpers import ROOT


def test_the_wheel_ships_our_notebooks_and_nothing_beside_them(tmp_path):
    for name in ("lsl_core", "lsl_imaging", "notebooks"):
        shutil.copytree(ROOT / name, tmp_path / name)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "figures").mkdir()
    strays = ["notebooks/private.mat", "notebooks/04_private.ipynb", "lsl_imaging/private.npz"]
    for name in (*strays, "figures/private.png", "figures/fig_measured.png"):
        (tmp_path / name).touch()
    (wheel,) = WheelBuilder(str(tmp_path)).build(directory=str(tmp_path), versions=["standard"])
    names = set(zipfile.ZipFile(wheel).namelist())
    ours = {
        f"lsl_imaging/notebooks/{n.name}" for n in ROOT.glob("notebooks/[0-9][0-9]_*[a-z].ipynb")
    }
    ours |= {str(path.relative_to(ROOT)) for path in ROOT.glob("lsl_*/**/*.py")}
    ours |= {"lsl_imaging/notebooks/example_survey.mat", "lsl_imaging/figures/fig_measured.png"}
    ours.add("lsl_imaging/notebooks/example_scatterer.npz")
    ours |= {"lsl_core/py.typed", "lsl_imaging/py.typed"}
    assert {name for name in names if "dist-info" not in name} == ours


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_an_old_python_is_named_and_its_environment_replaced(tmp_path):
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    old = tmp_path / ".venv" / "bin" / "python"
    old.parent.mkdir(parents=True)
    old.write_text(
        f'#!/bin/sh\nexec "{sys.executable}" -c "import sys; sys.version_info = (3, 9); $2"\n'
    )
    old.chmod(0o755)

    def make(python):
        command = ["make", ".venv/core", f"PYTHON={python}", "INSTALL=true"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    refused = make(old)
    assert refused.returncode
    assert "needs Python 3.11 or later" in refused.stderr
    assert make(sys.executable).returncode == 0
    subprocess.run([old, "-c", "import pip, sys; assert sys.version_info >= (3, 11)"], check=True)
