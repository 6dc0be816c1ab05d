"""Shot records as a linear system for ln Z."""

import math
from dataclasses import replace

import numpy as np

from lsl_core.grid import BoxGrid
from lsl_core.inputs import Array, InputError

from ..diagnostics.checks import Diagnostics
from ..fitting.direct import Direct
from ..fitting.options import Options
from ..formulation import Formulation
from ..result import Result
from ..runtime.memory import factor_entries, require_room
from ..surveys.channels import Channels, arrange
from ..surveys.shot_survey import ShotSurvey
from ..waves.wave_formulation import report_on
from . import shot_checks, shot_errors
from .band import Band
from .reflections import Reflections, rom_times
from .shot_problem import NOT_REFINED, ShotProblem, working_grid

_IMAGE_STEP = 0.25  # in σ, at which straight lines between the nodes lose 2 % of a reflector
_COPIES = 2.5  # of the waves: five in single precision, while a ROM is applied
_HIGH_RANK = 3500  # for the estimate of memory; it then exceeds the peak of 33 sensors


class ShotFormulation(Formulation):
    """The rows of a shot survey for one method, once it is calibrated and deconvolved."""

    problem: ShotProblem

    def __init__(self, survey: ShotSurvey, options: Options) -> None:
        measured = ~np.isnan(survey.by_channel(survey.shots)[0])
        channels, domain = arrange(survey, measured, measured[None]), survey.domain
        _refuse_unserved(channels, options)
        times, width = rom_times(Band.of(survey)), survey.sensor_width
        nodes = np.ceil(np.array(domain.extent) / (_IMAGE_STEP * width)) + 1
        nodes = nodes if options.nodes is None else options.nodes
        self.wanted = BoxGrid.checked(domain.extent, nodes, domain.corner)
        grid = working_grid(survey, times[-1])
        _check_size(survey, channels, len(times), grid, self.wanted, options)

        direct, self._faults = shot_checks.calibration(survey, channels)
        self._reflections = reflections = Reflections(survey, channels, direct)
        options.progress("computing the waves inside the medium")
        self.problem = problem = ShotProblem(reflections, grid, options.method == "lsl")
        self.prior = shot_errors.prior(problem.record, grid)
        self.linear = shot_errors.weighed(problem, self.prior.cosines.spectrum.size)
        self.forward_solves = 0
        self.settings = {"noise": 0.0, "noise_floor": problem.record.noise, "top": survey.top}
        self.report = report_on(problem.record, options.method, problem.ranks) | {
            "rows": self.linear.rhs.size,
            "time_zero": direct.delay * width / survey.speed,
        }

    def finished(self, result: Result, contrast: Array) -> Result:
        """Name the image, and add the primaries if a ROM has predicted the multiples."""
        primaries = self.problem.primaries(contrast) if self.problem.ranks else None
        return replace(result, log_impedance=result.p, primaries=primaries)

    def check_data(self) -> list[str]:
        """Say so if the sensors are too far apart."""
        return shot_checks.check_spacing(self.problem.record)

    def check_noise(self, direct: Direct) -> list[str]:
        """Say nothing: the noise is always measured, and a stated floor can only raise it."""
        return []

    def find_fault(self, direct: Direct) -> Diagnostics:
        """Look at the direct waves, and then at the multiples of the top."""
        return Diagnostics(self._faults or shot_checks.check_top(self._reflections))


def _refuse_unserved(channels: Channels, options: Options) -> None:
    if options.refine:
        raise InputError(NOT_REFINED)
    if options.method not in ("lsl", "born"):
        raise InputError(
            f"method: {options.method} is not served for shot records; use lsl or born"
        )
    if options.solver is not None:
        raise InputError("solver: not served for shot records, whose ground has no walls")
    if options.method == "lsl" and not channels.groups:
        raise InputError(
            "shots: no collocated traces. LSL needs a source that is a receiver too, in "
            "shots[:, a, a]; the method born does without"
        )


def _check_size(
    survey: ShotSurvey, channels: Channels, T: int, grid: BoxGrid, wanted: BoxGrid, options: Options
) -> None:
    """Refuse an inversion whose waves and reduced models would exceed the memory limit."""
    n, shape = len(channels.sensors), " x ".join(map(str, grid.shape))
    largest = max((len(group.sensors) for group in channels.groups), default=1) * T / 2
    unknowns = shot_errors.cosines(grid, survey.sensor_width).spectrum.size
    rows = min(T * len(channels.pairs), shot_errors.MOST_ROWS)
    require_room(
        options.memory_limit,
        f"shots: the waves of {n} sensors at {T} times, on the {shape} nodes that the extent and "
        "the record span (check the units, or cut the record or the array),",
        field_values=_COPIES * (1 + grid.dimension) * T * n * math.prod(grid.shape),
        wave_samples=survey.shots.size + 3 * T * len(survey.times),  # and their Fourier matrix
        factor_entries=factor_entries(rows, unknowns, _HIGH_RANK),
        gram_entries=largest**2,
        image_nodes=math.prod(wanted.shape),
    )
