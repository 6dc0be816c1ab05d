"""What a notebook puts on record: its figures, its numbers and its table of claims."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, count
from pathlib import Path

import matplotlib.pyplot as plt
from IPython import get_ipython
from IPython.display import display
from matplotlib.figure import Figure

from lsl_core.inputs import Array

from .. import plots
from ..runtime.choices import check_choice
from ..runtime.writing import PathLike
from .claims import Claim, table_of

__all__ = ["Claim", "Record"]


def use_standard_plots() -> None:
    """Show figures in the notebook and in matplotlib's own style, whatever the user has set."""
    if shell := get_ipython():
        shell.run_line_magic("matplotlib", "inline")
        # Our figures are laid out to fill their sheet, and cropping would measure them again.
        shell.run_line_magic("config", "InlineBackend.print_figure_kwargs = {'bbox_inches': None}")
    plt.style.use("default")


@dataclass(frozen=True)
class Record:
    """The outputs of one notebook, which go to `folder` unless that is None."""

    name: str
    folder: PathLike | None = None
    figure_format: str = "png"

    def __post_init__(self) -> None:
        check_choice("figure_format", self.figure_format, ("png", "pdf", "svg"))

    def show(self, figure: Figure, name: str) -> None:
        """Display a figure, and save it under that name in the `figure_format`."""
        if self.folder is not None:
            plots.save(figure, self._path(f"{name}.{self.figure_format}"))
            figure.set_layout_engine("none")  # it has its layout now, which takes long to find
        plt.show()

    def unused(self, name: str) -> str:
        """Return a figure's name, with a number if a figure in the folder already has it."""
        if self.folder is None:
            return name
        numbered = chain([name], (f"{name}_{number}" for number in count(2)))
        return next(n for n in numbered if not self._path(f"{n}.{self.figure_format}").exists())

    def conclude(self, claims: Sequence[Claim], numbers: Mapping[str, object]) -> None:
        """Report the claims, and save them with `numbers` as JSON.

        Claims that were tried on a family of media make a table; others are printed.
        """
        if any(claim.media for claim in claims):
            display(table_of(claims))
        else:
            for claim in claims:
                print(f"{'holds' if claim.holds else 'DOES NOT HOLD':<15}{claim.statement}")
                print(f"{'':<15}{claim.test}: {claim.inequality}")
        self.save({**numbers, "claims": list(claims)})

    def save(self, numbers: Mapping[str, object]) -> None:
        """Save numbers, arrays and claims as JSON, to three digits."""
        if self.folder is not None:
            text = json.dumps(numbers, default=_plain)
            rounded = json.loads(text, parse_float=lambda digits: float(f"{float(digits):.3g}"))
            self._path(f"{self.name}.json").write_text(json.dumps(rounded), encoding="utf-8")

    def _path(self, name: str) -> Path:
        folder = Path(self.folder or ".").expanduser()
        folder.mkdir(parents=True, exist_ok=True)
        return folder / name


def _plain(value: Claim | Array) -> object:
    """Return a claim or an array in the types that JSON knows."""
    if isinstance(value, Claim):
        return vars(value) | {"holds": value.holds, "verdict": value.verdict}
    return value.tolist()
