"""What a run leaves behind when it ends, or is told to end."""

import os
import signal
import subprocess
import sys
from textwrap import dedent

import nbformat
import pytest

from lsl_imaging.runtime.writing import replacing

from helpers import CASES

# A test run in the background inherits a SIGINT that is ignored.
PREAMBLE = "import signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler)\n"


def run(script, *arguments, **options):
    command = [sys.executable, "-c", PREAMBLE + dedent(script), *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


def test_jobs_that_overlap_in_a_thread_pool_give_the_threads_back():
    script = """
        from concurrent.futures import ThreadPoolExecutor
        from threadpoolctl import threadpool_info
        import numpy
        from lsl_imaging.runtime.threads import threads_for

        def threads():
            print(*{pool["num_threads"] for pool in threadpool_info()})

        threads()
        with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
            for last in (one, other):
                jobs = {pool: threads_for(9, 9) for pool in (one, other)}
                for pool, job in jobs.items():
                    pool.submit(job.__enter__).result()
                threads()
                for pool in sorted(jobs, key=lambda pool: pool is last):
                    pool.submit(jobs[pool].__exit__, None, None, None).result()
                threads()
        with threads_for(9, 9):
            with threads_for(9, 9):
                threads()
            threads()
        threads()
    """
    environment = os.environ | dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"], "2")
    ended = run(script, env=environment, check=True)
    if not ended.stdout.startswith("2"):
        pytest.skip("this BLAS does not run on two threads")
    assert ended.stdout.split() == list("21212112")


def ctrl_c_on_import(module):
    return dedent(f"""
        def press(event, arguments):
            if event == "import" and arguments[0] == {module!r}:
                signal.raise_signal(signal.SIGINT)

        sys.addaudithook(press)
    """)


@pytest.mark.parametrize("module", ["numpy", "lsl_imaging.inversion"])
def test_ctrl_c_during_the_start_gives_one_line(module, tmp_path):
    start = 'import runpy; runpy.run_module("lsl_imaging", run_name="__main__")'
    script = ctrl_c_on_import(module) + start
    ended = run(script, "invert", CASES / "rod.npz", "--out", tmp_path / "r.npz")
    assert (ended.returncode, ended.stdout, ended.stderr) == (130, "", "lsl: interrupted\n")
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize("module", ["numpy", "lsl_core.rom", "lsl_imaging.inversion"])
def test_ctrl_c_at_the_start_of_the_cores_old_command_is_as_quiet(module, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(PREAMBLE + ctrl_c_on_import(module))
    command = [sys.executable, "-m", "lsl_core", "invert", CASES / "rod.npz", "--out", "r.npz"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    ended = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, env=environment)
    assert ended.returncode == 130
    assert ended.stderr == "lsl: interrupted\n"
    assert not (tmp_path / "r.npz").exists()


def test_two_presses_of_ctrl_c_stop_the_figures_while_a_kernel_starts(tmp_path):
    cells = [
        nbformat.v4.new_code_cell("figure_dir = None", metadata={"tags": ["parameters"]}),
        nbformat.v4.new_code_cell("import time; time.sleep(200)"),  # longer than `run` waits
    ]
    kernel = {"name": "python3", "language": "python", "display_name": "Python"}
    notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
    nbformat.write(notebook, tmp_path / "01_slow.ipynb")
    (tmp_path / "temporary").mkdir()
    script = """
        from pathlib import Path
        from lsl_imaging.cli import main
        from lsl_imaging.companion import figures

        def pressed_and_waiting(*arguments, wait=figures.wait, **options):
            signal.raise_signal(signal.SIGINT)
            return wait(*arguments, **options)

        figures.NOTEBOOKS, figures.wait = Path.cwd(), pressed_and_waiting
        sys.exit(main(["figures"]))
    """
    ended = run(script, cwd=tmp_path, env=os.environ | {"TMPDIR": str(tmp_path / "temporary")})
    assert (ended.returncode, ended.stderr) == (130, "lsl: interrupted\n")
    assert os.listdir(tmp_path / "figures") == os.listdir(tmp_path / "temporary") == []


def test_ctrl_c_leaves_the_old_file_and_no_scratch_file(tmp_path):
    (tmp_path / "r").write_bytes(b"old")
    script = """
        from lsl_imaging.runtime.writing import replacing

        try:
            with replacing(sys.argv[1]) as stream:
                stream.write(b"half")
                signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            print(signal.getsignal(signal.SIGINT) is signal.default_int_handler)
    """
    assert run(script, tmp_path / "r").stdout == "True\n"
    assert (os.listdir(tmp_path), (tmp_path / "r").read_bytes()) == (["r"], b"old")


def test_a_programs_own_handler_is_left_alone(tmp_path):
    heard, old = [], signal.signal(signal.SIGINT, lambda number, frame: heard.append(number))
    try:
        with replacing(tmp_path / "r") as stream:
            signal.raise_signal(signal.SIGINT)
            stream.write(bytes(heard))
    finally:
        signal.signal(signal.SIGINT, old)
    assert (tmp_path / "r").read_bytes() == bytes([signal.SIGINT])
