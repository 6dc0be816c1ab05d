"""The paths under `lsl_core` that releases 1.0 and 1.1 offered, forwarded to today's code.

Nothing of the method is here, and `lsl_imaging` is imported only when such a path is used.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType
from typing import Any

NAMES = (
    *("Box", "Result", "Steps", "Survey", "SurveyWarning", "WaveSurvey", "export_result"),
    *("invert", "invert_as_printed", "laplace_transform", "load_result", "load_survey"),
    *("optical_survey", "phantom", "save_result", "save_survey", "simulate"),
    *("simulate_counts", "simulate_waves"),
)
"""The names that `lsl_core` itself offered, and that `lsl_imaging` now holds."""

# Each old module, and the modules whose names it takes. A leading dot stands for lsl_imaging.
_MODULES = {
    "cli": [".cli"],
    "companion": [],
    "companion.claims": [".companion.claims"],
    "companion.experiments": [".companion.experiments", "lsl_core.mesh"],
    "companion.explorer": [".companion.explorer"],
    "companion.families": [".companion.experiments"],
    "companion.figures": [".companion.figures"],
    "companion.measured": [],
    "companion.measured.judging": [".companion.measured.judging"],
    "companion.measured.scans": [".companion.measured.scans"],
    "companion.measured.source": [".companion.measured.source"],
    "companion.paper_claims": [".companion.paper_claims"],
    "companion.parameters": [".companion.parameters"],
    "companion.plots": [".plots"],
    "companion.record": [".companion.record"],
    "companion.shipped": [".companion.shipped"],
    "companion.study": [".companion.study"],
    "companion.trial": [".companion.study"],
    "data": [".surveys.data"],
    "internal": ["lsl_core.truncation", ".spectral.groups"],
    "plotting": [],
    "plotting.plots": [".plots"],
    "problem": [".spectral.spectral_problem"],
    "solvers": [],
    "solvers.box": [".solvers.box"],
    "solvers.grid": ["lsl_core.grid"],
    "solvers.mesh": ["lsl_core.mesh"],
    "solvers.seam": ["lsl_core.solver"],
    "surveys": [],
    "surveys.base": [".surveys.base"],
    "system": [".surveys.data", "lsl_core.lippmann_schwinger"],
    "waves": [],
    "waves.rom": ["lsl_core.time_domain"],
    "waves.stepper": [".waves.stepper"],
}
_RENAMED = {
    "internal": {"internal_solutions": "solutions_of_groups"},
    "system": {"Rows": "DataRows"},
    "waves.rom": {"internal_solutions": "internal_snapshots"},
    "waves.stepper": {"released": "cosine_propagator", "struck": "sine_propagator"},
}
_PROGRAM = "companion.measured.__main__"


def attribute(parent: str, name: str) -> Any:
    """Return an old submodule of `parent`, as in ``lsl_core.solvers.seam`` with no import."""
    if f"{parent}.{name}".removeprefix("lsl_core.") in _MODULES:
        return import_module(f"{parent}.{name}")
    raise AttributeError(f"module {parent!r} has no attribute {name!r}")


class _Forwarder:
    """An import hook that makes an old module on request, from the names in its new homes."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        if package != "lsl_core" or old not in (*_MODULES, _PROGRAM):
            return None
        return ModuleSpec(name, self, is_package=old != _PROGRAM)  # type: ignore[arg-type]

    def get_code(self, name: str) -> CodeType:
        """Serve ``python -m``, which asks for code to run."""
        program = f"import runpy; runpy.run_module('lsl_imaging.{_PROGRAM}', run_name='__main__')"
        return compile(program, name, "exec")

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        old, names = module.__name__.removeprefix("lsl_core."), vars(module)
        for home in _MODULES[old]:
            offered = vars(import_module(home, "lsl_imaging"))
            names |= {name: value for name, value in offered.items() if not name.startswith("_")}
        names |= {name: names[new] for name, new in _RENAMED.get(old, {}).items()}
        names["__getattr__"] = lambda name: attribute(module.__name__, name)


# First in line, so that no folder that an upgrade has left behind can answer instead.
sys.meta_path.insert(0, _Forwarder())
