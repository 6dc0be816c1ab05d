"""Writing survey files as other programs do, and comparing what comes back."""

from dataclasses import fields
from functools import cache

import h5py
import numpy as np
import pytest
from scipy.io import savemat

import lsl_imaging as lsl

from helpers import CASES

INPUTS = CASES.parent / "inputs"


@cache
def clean():
    return lsl.load_survey(INPUTS / "clean.npz")


def write_npz(path, arrays):
    with open(path, "wb") as stream:
        np.savez_compressed(stream, **arrays)


def as_matlab(values):
    """MATLAB has at least two axes, and no trailing ones of length 1."""
    values = np.atleast_2d(values)
    return values[..., 0] if values.ndim == 3 and values.shape[2] == 1 else values


def write_mat(path, arrays):
    savemat(path, {key: as_matlab(values) for key, values in arrays.items()}, appendmat=False)


def write_mat73(path, arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for key, values in arrays.items():
            values = as_matlab(values).T
            if np.iscomplexobj(values):
                values = np.rec.fromarrays([values.real, values.imag], names="real,imag")
            file[key] = values
    with open(path, "r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


writers = pytest.mark.parametrize(
    ("write", "name"), [(write_npz, "s.NPZ"), (write_mat, "s.MAT"), (write_mat73, "s.mat")]
)


def assert_same(ours, theirs):
    for field in fields(theirs):
        if field.compare and field.name != "grid":
            np.testing.assert_equal(getattr(ours, field.name), getattr(theirs, field.name))


def full_survey():
    """Return a small survey with every key of format 2. Its numbers mean nothing."""
    F = np.arange(1.0, 7).reshape(2, 3) * (1 - 0.5j)
    return lsl.Survey(
        extent=[2, 1],
        origin=[-1, 3],
        robin=0.2,
        sensors=[(-1, 3), (0, 3), (0.5, 4), (1, 4)],
        sensor_width=0.1,
        channels=[(1, 1), (1, 2), (2, 1)],
        lambdas=[1 + 1j, 2 + 1j],
        F=F,
        dF=-F,
        F0=2 * F,
        dF0=-2 * F,
        noise=0.01,
        noise_floor=1e-6,
        F_deviation=F.real / 8,
        dF_deviation=0.5,
        noise_modes=[[F / 4, F / 2]],
        mua=0.01,
        musp=1.0,
        refractive_index=1.37,
        p_background=0.03,
        p_true=np.arange(15).reshape(5, 3),
        notes=("no echo at λ = 1 ", "another"),
    )


def full_result(grid):
    """Return a result with every field of format 2, whose image is x + 10 y + 100 z."""
    p = (grid.points * [1, 10, 100][: grid.dimension]).sum(axis=1).reshape(grid.shape)
    return lsl.Result(
        grid=grid,
        p=p,
        sensitivity=p + 1,
        resolution=p + 2,
        uncertainty=p + 3,
        mua=p + 4,
        background=p / 2,
        misfit=0.25,
        misfit_history=np.array([0.5]),
        forward_solves=3,
        stop_reason="the misfit is ≈ the noise",
        settings={"method": "lsl", "nodes": list(grid.shape)},
        report={"warnings": ["λ"]},
        sources=grid.points[:1],
        receivers=grid.points[:3],
    )
