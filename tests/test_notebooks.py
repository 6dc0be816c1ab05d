"""What nbval does not check: stored outputs, parameters, papermill and the explorer."""

import json
import re
import shutil

import nbformat
import numpy as np
import pytest
import yaml
from nbval.plugin import find_comment_markers

import lsl_imaging as lsl
from lsl_imaging.cli import main
from lsl_imaging.companion import figures
from lsl_imaging.companion.explorer import explorer
from lsl_imaging.companion.shipped import NOTEBOOKS

from exercises import worked
from helpers import CASES, ROOT, case

NUMBERS = sorted(int(path.name[:2]) for path in NOTEBOOKS.glob("[0-9][0-9]_*.ipynb"))
TRACKS = ([0, 1, 2, 3, 10, 12, 13, 14, 15, 16, 17], [4, 5, 6, 7, 8, 9, 11])
DISCARD_FIGURES = "import matplotlib.pyplot as plt; plt.show = lambda: plt.close('all')"
SAVE_THE_MEDIUM = "record.show(plots.fields(solver.grid, {'p': p_true}), 'medium')"


def notebook(number):
    (path,) = NOTEBOOKS.glob(f"{number:02d}_*.ipynb")
    return path


def undrawn(number, folder, until=None):
    """Copy a notebook without the drawing, which takes the time, and up to a heading."""
    copy = nbformat.read(notebook(number), as_version=4)
    if until:
        del copy.cells[[until in cell.source for cell in copy.cells].index(True) :]
    copy.cells.insert(0, nbformat.v4.new_code_cell(DISCARD_FIGURES))
    nbformat.write(copy, folder / notebook(number).name)
    return folder / notebook(number).name


def outputs_of(executed):
    return [out for cell in executed.cells for out in cell.get("outputs", [])]


def errors_in(executed):
    """Return the errors that a walkthrough has printed, by method."""
    printed = "".join(out.get("text", "") for out in outputs_of(executed))
    return {name: float(error) for name, error in re.findall(r"(.+): error (\S+)", printed)}


def stored(number):
    return nbformat.read(notebook(number), as_version=4)


@pytest.mark.parametrize("number", NUMBERS)
def test_nbval_ignores_what_matplotlib_says_when_it_is_imported(number):
    imports = next(
        c.source for c in stored(number).cells if "import " in c.source and "outputs" in c
    )
    assert dict(find_comment_markers(imports)) == {"check": False}


@pytest.mark.parametrize("number", NUMBERS)
def test_a_notebook_is_stored_executed_with_one_parameters_cell(number):
    book = stored(number)
    code = [cell for cell in book.cells if cell.cell_type == "code"]
    outputs = [out for cell in code for out in cell.outputs]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert [cell.metadata.get("tags") for cell in code] == [["parameters"]] + [None] * (
        len(code) - 1
    )
    assert any("image/png" in out.get("data", {}) for out in outputs)
    assert not any(out.output_type == "error" or out.get("name") == "stderr" for out in outputs)
    assert book.metadata.kernelspec.name == "python3"
    if number == 12:  # which stands on the core alone
        assert not any("lsl_imaging" in cell.source for cell in code)
    else:
        set_up = "\ncompanion.check_parameters()\ncompanion.use_standard_plots()\n"
        assert set_up in book.cells[book.cells.index(code[0]) + 1].source
    assert "%pip install" in book.cells[0].source
    assert "doi.org/10.1088/1361-6420/ac7a59" in book.cells[0].source
    (track,) = [track for track in TRACKS if number in track]
    for following in track[track.index(number) + 1 :][:1]:
        for cell in (book.cells[0], book.cells[-1]):
            assert re.search(rf"Next: \[.*\]\({following:02d}_\w+\.ipynb\)", cell.source)


@pytest.mark.parametrize("number", [1, 2, 3])
def test_a_walkthrough_loads_little_of_the_toolkit_and_none_of_its_numerics(number, tmp_path):
    book = nbformat.read(undrawn(number, tmp_path), as_version=4)
    book.cells.append(nbformat.v4.new_code_cell("import sys; print(*sys.modules)"))
    nbformat.write(book, tmp_path / "listed.ipynb")
    parameters = yaml.safe_load(f"{{{COARSE[number]}}}")
    executed = figures.run_notebook(tmp_path / "listed.ipynb", tmp_path, parameters)
    printed = "".join(out.text for out in executed.cells[-1].outputs)
    loaded = [name.split(".") for name in printed.split() if name.startswith("lsl_imaging")]
    assert 0 < len(loaded) <= 30
    assert {parts[1] for parts in loaded if parts[1:]} <= {
        "companion",
        "plots",
        "runtime",
        "surveys",
    }


def test_every_check_fails_on_its_stub_and_passes_on_its_solution():
    assert list(worked(16).solved.values()) == [False] * 8
    assert list(worked(17).solved.values()) == [True] * 8


@pytest.mark.parametrize("number", [1, 2, 3])
def test_a_stored_walkthrough_ranks_the_methods_as_its_text_does(number):
    errors = errors_in(stored(number))
    assert errors["LSL"] < 0.6 < 0.75 < min(errors["Born"], errors["LSL, collocated data"])


COARSE = {1: "cells: 30", 2: "mesh_nodes: [76, 26], quadrature_nodes: [76, 26]"}
COARSE[3] = "mesh_nodes: 31, quadrature_nodes: 31"


@pytest.mark.parametrize(
    ("number", "typed", "bound"),
    [
        (1, "bars: [[5, 0.4, 0.6]], lambdas: '[1,4,16]', sensors: 3, sources: 2, cut: null", 0.7),
        (1, "cut: trained, media: 2", 0.7),
        (1, "extent: 2, sensor_width: 0.02, bars: [5, 0.4, 0.8]", 0.6),
        (3, "extent: 0.8, sensor_width: 0.03, bumps: [2, 0.1, 0.4, 0.3]", 0.7),
        (2, "sensors: 8, bumps: [[10, 0.15, 0.9, 0.3]]", 0.65),
        (2, "sensors: [0.9, 1.5, 2.1, 0.3, 2.7], sources: 3, noise: 1e-3", 0.9),
        (3, "sensors: [[0, 0.5], [1, 0.5], [0.5, 0], [0.5, 1]], cut: 1e-2", 0.9),
        (3, "noise: 0.01", 0.95),
    ],
)
def test_a_walkthrough_runs_with_other_arrays_media_and_noise(tmp_path, number, typed, bound):
    parameters = yaml.safe_load(f"{{{typed}, {COARSE[number]}}}")  # YAML takes 1e-2 for text
    errors = errors_in(figures.run_notebook(undrawn(number, tmp_path), tmp_path, parameters))
    assert errors["LSL"] < min(bound, errors["LSL, collocated data"] + 0.02)


def test_a_misspelt_parameter_is_refused(tmp_path):
    with pytest.raises(figures.NotebookError, match="did you mean lambdas"):
        figures.run_notebook(notebook(0), tmp_path, {"lamdas": "[1,4,16]"})


def test_notebook_04_inverts_a_given_file_and_says_nothing_of_the_example(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    shutil.copy(CASES / "rod.npz", tmp_path)
    typed = {"survey_path": "~/rod.npz", "result_path": "~/mine.npz", "refine": "false"}
    executed = figures.run_notebook(undrawn(4, tmp_path), tmp_path, typed)
    printed = "".join(out.get("text", "") for out in outputs_of(executed))
    assert printed.startswith(f"Reading {tmp_path.resolve() / 'rod.npz'}")
    assert printed.endswith(f"Saved the result as {tmp_path.resolve() / 'mine.npz'}\n")
    result = lsl.load_result(tmp_path / "mine.npz")
    assert result.settings["refine"] is False
    assert result.error(case("rod").p_true) < 0.62


def test_notebook_04_refuses_its_output_before_it_reads_anything(tmp_path):
    with pytest.raises(lsl.InputError, match="its folder does not exist"):
        worked(4, survey_path="absent.npz", result_path=tmp_path / "absent" / "mine.npz")


@pytest.mark.parametrize("name", ["tests/cases/rod.npz", "/tests/cases/rod.npz"])
def test_notebook_04_finds_a_path_from_the_projects_root_and_says_what_it_saved(name, monkeypatch):
    monkeypatch.chdir(NOTEBOOKS)
    printed = worked(4, survey_path=name).printed
    assert printed.startswith(f"Reading {CASES.resolve() / 'rod.npz'}")
    assert "The result was not saved" in printed


def test_notebook_04_names_a_missing_file_in_one_line(tmp_path):
    with pytest.raises(figures.NotebookError, match=r"absent\.npz: no such file; looked for"):
        figures.run_notebook(notebook(4), tmp_path, {"survey_path": "absent.npz"})
    executed = nbformat.read(tmp_path / notebook(4).name, as_version=4)
    (error,) = (out for out in outputs_of(executed) if out.output_type == "error")
    assert len(error.traceback) == 1


def test_notebook_04_keeps_an_earlier_picture_and_says_each_warning_once(tmp_path):
    (tmp_path / "fig10_own_data.png").write_bytes(b"earlier")
    typed = {"survey_path": str(CASES / "rod_resonant.npz"), "figure_dir": "."}
    executed = figures.run_notebook(undrawn(4, tmp_path), tmp_path, typed)
    printed = "".join(out.get("text", "") for out in outputs_of(executed))
    assert printed.count("among the resonances") == 1
    assert "Saved the picture as fig10_own_data_2.png" in printed
    assert (tmp_path / "fig10_own_data_2.png").is_file()
    assert (tmp_path / "fig10_own_data.png").read_bytes() == b"earlier"


def test_notebook_04_never_advises_to_delete_a_survey():
    with pytest.raises(lsl.InputError, match=r"must not overwrite; choose another name$"):
        worked(4, survey_path=CASES / "rod.npz", result_path=CASES / "rod.npz")


def test_a_readers_matplotlib_settings_change_no_figure(tmp_path, monkeypatch):
    def drawn(folder):
        folder.mkdir()
        parameters = {"cells": 10, "figure_dir": ".", "figure_format": "svg"}
        short = nbformat.read(notebook(1), as_version=4)
        short.cells[5:] = [nbformat.v4.new_code_cell(SAVE_THE_MEDIUM)]
        nbformat.write(short, tmp_path / "short.ipynb")
        outputs = outputs_of(figures.run_notebook(tmp_path / "short.ipynb", folder, parameters))
        shown = [out.data["image/png"] for out in outputs if "data" in out]
        return shown, (folder / "medium.svg").read_bytes()

    plain = drawn(tmp_path / "plain")
    (tmp_path / "matplotlibrc").write_text("font.size: 20\nsavefig.bbox: tight\naxes.grid: True")
    monkeypatch.setenv("MATPLOTLIBRC", str(tmp_path / "matplotlibrc"))
    monkeypatch.setenv("MPLBACKEND", "Agg")
    assert len(plain[0]) == 2
    assert drawn(tmp_path / "personal") == plain


def test_the_explorer_names_the_start_values_that_it_cannot_take():
    with pytest.warns(lsl.SurveyWarning) as caught:
        explorer(depth=2.0, contrst=5, noise=0.05)
    assert sorted(str(warning.message)[:24] for warning in caught) == [
        "contrst: ignored, since ",
        "depth: 2 is beyond its s",
        "noise: 0.05 is beyond it",
    ]


def test_the_explorer_runs_under_papermill_and_carries_a_still_picture(tmp_path):
    executed = figures.run_notebook(notebook(7), tmp_path, {"contrast": 5.0})
    (output,) = [cell for cell in executed.cells if cell.cell_type == "code"][-1].outputs
    assert {"application/vnd.jupyter.widget-view+json", "image/png"} <= set(output.data)


def test_every_slider_redraws_the_picture():
    controls, picture = explorer().children
    pictures = {bytes(picture.value)}
    for slider, value in zip(
        controls.children, [1.8, 0.85, 300, 0, 1e-2, 0.1, "variant"], strict=True
    ):
        slider.value = value
        pictures.add(bytes(picture.value))
    assert len(pictures) == 8


@pytest.fixture
def shelf(tmp_path, monkeypatch):
    """Let `lsl figures` see only 07, which saves nothing, and the first steps of 00."""
    (tmp_path / "shelf").mkdir()
    (tmp_path / "shelf" / notebook(7).name).write_bytes(notebook(7).read_bytes())
    short = nbformat.read(undrawn(0, tmp_path / "shelf", until="## 7."), as_version=4)
    conclusion = 'record.save({"field_errors": field_errors["from the data"]})'
    short.cells.append(nbformat.v4.new_code_cell(conclusion))
    nbformat.write(short, tmp_path / "shelf" / notebook(0).name)
    monkeypatch.setattr(figures, "NOTEBOOKS", tmp_path / "shelf")
    monkeypatch.chdir(tmp_path)
    return tmp_path / "shelf"


def test_figures_run_in_this_python_and_repeat_exactly(shelf, monkeypatch, capsys):
    foreign = shelf / "kernels" / "python3"
    foreign.mkdir(parents=True)
    (foreign / "kernel.json").write_text(
        json.dumps({"argv": ["false"], "display_name": "", "language": "python"})
    )
    monkeypatch.setenv("JUPYTER_PATH", str(shelf))
    runs = []
    for out in ("one", "two/deep"):
        assert main(["figures", "--out", out]) == 0
        runs.append({path.name: path.read_bytes() for path in (shelf.parent / out).iterdir()})
    assert runs[0] == runs[1]
    assert set(runs[0]) == {"fig8_lanczos_bases.png", "numbers.json"}
    assert "[1/1] running 00_the_method.ipynb" in capsys.readouterr().out

    ours, committed = (
        json.loads(runs[0]["numbers.json"]),
        json.loads((ROOT / "figures" / "numbers.json").read_bytes()),
    )
    assert ours["versions"]["numpy"] == np.__version__
    assert ours["00_the_method"]["field_errors"] == pytest.approx(
        committed["00_the_method"]["field_errors"], rel=0.01
    )


def test_a_failing_notebook_leaves_the_figures_alone(shelf, capsys):
    broken = nbformat.read(notebook(0), as_version=4)
    broken.cells[2:] = [nbformat.v4.new_code_cell("1 / 0")]
    nbformat.write(broken, shelf / "01_broken.ipynb")
    assert main(["figures", "--out", "out"]) == 1
    assert "01_broken.ipynb, cell 3: ZeroDivisionError" in capsys.readouterr().err
    assert not list((shelf.parent / "out").iterdir())
