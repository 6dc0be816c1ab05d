"""``lsl invert``: noise flags, further outputs, the printed error and the progress display."""

import io
import os
import re
import subprocess
import sys

import meshio
import numpy as np
import pytest

import lsl_imaging as lsl
from lsl_imaging.cli import command, main
from lsl_imaging.cli.progress import Reporter

from helpers import CASES, arrays_of
from saving import INPUTS, clean


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_matlab_result_an_export_and_the_error(capsys):
    assert main(["invert", str(INPUTS / "clean.npz"), "--out", "r.mat", "--export", "r.vtk"]) == 0
    result, said = lsl.load_result("r.mat"), capsys.readouterr().out
    np.testing.assert_equal(meshio.read("r.vtk").point_data["p"].ravel(), result.p.T.ravel())
    error, remark = re.search(r"error: +(\S+) against p_true(.*)", said).groups()
    assert float(error) == pytest.approx(result.score(clean().p_true), abs=1e-3)
    assert ("less the background" in remark) == (result.background is not None)
    assert result.error(clean().p_true) < 0.1


def test_noise_flags_override_the_file(monkeypatch):
    def invert(survey, **options):
        seen.append((survey.noise, survey.noise_floor))
        return lsl.load_result(INPUTS.parent / "format_1" / "box_result.npz")

    seen = []
    monkeypatch.setattr(command, "invert", invert)
    np.savez("s.npz", **arrays_of(clean(), noise=5, noise_floor=1))
    assert main(["invert", "s.npz", "--out", "r.npz", "--noise", "0.05"]) == 0
    assert main(["invert", "s.npz", "--out", "r.npz", "--noise", "0", "--noise-floor", "2"]) == 0
    assert seen == [(0.05, 1), (0, 2)]


def test_the_result_is_written_although_the_reader_of_the_output_has_left():
    reading, writing = os.pipe()
    os.close(reading)
    arguments = ["invert", CASES / "rod.npz", "--out", "r.npz", "--nodes", "41"]  # it warns too
    program = [sys.executable, "-m", "lsl_imaging", *arguments]
    status = subprocess.call(program, stdout=writing, stderr=writing)
    os.close(writing)
    assert (status, lsl.load_result("r.npz").p.shape) == (0, (41,))


def test_a_narrow_encoding_and_control_characters_get_escapes(monkeypatch):
    monkeypatch.setattr(sys, "stdout", screen := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert main(["invert", str(CASES / "rod.npz"), "--out", "é λ\x1b\n.npz"]) == 0
    assert screen.buffer.getvalue().decode("cp1252").endswith("wrote é \\u03bb\\x1b\\n.npz\n")


def test_the_result_and_its_warnings_outlast_a_plot_that_cannot_be_written(monkeypatch, capsys):
    def full_disk(*arguments, **options):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("matplotlib.figure.Figure.savefig", full_disk)
    arguments = ["--out", "r.npz", "--plot", "r.png", "--nodes", "41"]
    assert main(["invert", str(CASES / "rod.npz"), *arguments]) == 2
    error, *warnings = capsys.readouterr().err.splitlines()
    assert error.endswith("No space left on device. The result was written to r.npz")
    assert "the grid does not resolve the sensors" in warnings[-1]
    assert os.listdir() == ["r.npz"]


def test_a_log_gets_a_few_plain_lines(capsys):
    report = Reporter()
    for percent in range(101):
        report(f"rows: {percent} %")
    report("step 1: misfit 0.1")
    lines = [f"rows: {percent} %" for percent in (0, 25, 50, 75, 100)]
    assert capsys.readouterr().out.splitlines() == [*lines, "step 1: misfit 0.1"]


def test_a_terminal_gets_a_bar(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stdout", screen := Terminal())
    report = Reporter()
    for message in ("rows: 10 %", "step 1: misfit 0.1", "rows: 60 %", "rows: 100 %"):
        report(message)
    assert re.search(r"\rrows: +60 % \|", screen.getvalue())
    assert screen.getvalue().count("\n") == 1
