"""The import paths and the command of earlier releases, which lead to today's code."""

import signal
import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Releases 1.0 and 1.1 had the toolkit in this package. No new module may take one of these names.
TOOLKIT_NAMES = (
    *("Box", "Result", "Steps", "Survey", "WaveSurvey", "export_result", "invert", "simulate"),
    *("invert_as_printed", "laplace_transform", "load_result", "load_survey", "optical_survey"),
    *("phantom", "save_result", "save_survey", "simulate_counts", "simulate_waves"),
)
_TOOLKIT_MODULES = "cli companion data internal plotting problem solvers surveys system waves"

# Releases 1.2 and 1.3 had these modules at the top of the package. Each has its folder here.
_FOLDERS = {
    "checks": "own_data",
    **dict.fromkeys(["grid", "mesh", "solver"], "forward"),
    **dict.fromkeys(["completion", "first_order", "resonances", "time_domain"], "later"),
}

INTERRUPTS: list[int] = []


def attribute(name: str) -> Any:
    """Return a name or a module that `lsl_core` once held."""
    if name in TOOLKIT_NAMES:
        return getattr(import_module("lsl_imaging"), name)
    if name in _FOLDERS or name in _TOOLKIT_MODULES.split():
        return import_module(f"lsl_core.{name}")
    raise AttributeError(f"module 'lsl_core' has no attribute {name!r}")


def method_attribute(name: str) -> Any:
    """Return `reconstruct`, which `lsl_core.method` once held."""
    if name == "reconstruct":
        return import_module("lsl_core").reconstruct
    raise AttributeError(f"module 'lsl_core.method' has no attribute {name!r}")


def defer_interrupts() -> None:
    """Note a Ctrl-C in `INTERRUPTS` instead of raising it, if Python is starting our command.

    Python imports this package, and so NumPy, before the command can catch anything.
    """
    if sys.argv[:1] != ["-m"]:  # Python puts this there while it looks for a module to run.
        return
    module = sys.orig_argv[-len(sys.argv)]  # Its name stands just before the command's arguments.
    is_command = module in ("lsl_core", "-mlsl_core")
    if is_command and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, note_interrupt)


def note_interrupt(number: int, frame: object) -> None:
    """Handle a Ctrl-C by adding it to `INTERRUPTS`."""
    INTERRUPTS.append(number)


class _OldPaths:
    """Tells Python's import system where an old module is now."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        if package != "lsl_core":
            return None
        if old in _FOLDERS:
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        if old.partition(".")[0] in _TOOLKIT_MODULES.split():
            return import_module("lsl_imaging._released").old_module(name)
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.removeprefix("lsl_core.")
        sys.modules[module.__name__] = import_module(f"lsl_core.{_FOLDERS[old]}.{old}")


# The finder goes first, so that no file which an upgrade has left behind can answer.
sys.meta_path.insert(0, _OldPaths())
defer_interrupts()
