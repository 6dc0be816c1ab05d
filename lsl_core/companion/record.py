"""What a notebook puts on record: its figures, its numbers and its table of claims."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from ..basics.aliases import PathLike
from . import plots


@dataclass(frozen=True)
class Claim:
    """A statement, and the inequality ``value < bound`` that tests it.

    Attributes:
        statement: the claim in words.
        test: what `value` and `bound` are.
        value: the measured number.
        bound: what it must stay below for the claim to hold.
        expected: False for a claim that is known not to hold.
    """

    statement: str
    test: str
    value: float
    bound: float
    expected: bool = True

    @property
    def holds(self) -> bool:
        """Whether the measurement supports the statement."""
        return bool(self.value < self.bound)


@dataclass(frozen=True)
class Record:
    """The outputs of one notebook, which go to `folder` unless that is None."""

    name: str
    folder: PathLike | None = None

    def show(self, figure: Figure, name: str) -> None:
        """Display a figure, and save it as ``name.png``."""
        if self.folder is not None:
            plots.save(figure, self._path(f"{name}.png"))
        plt.show()

    def conclude(self, claims: Sequence[Claim], numbers: Mapping[str, object]) -> None:
        """Print the table of claims, and save it with `numbers` as JSON."""
        for claim in claims:
            verdict, sign = ("holds", "<") if claim.holds else ("DOES NOT HOLD", ">=")
            print(f"{verdict:<15}{claim.statement}")
            print(f"{'':<15}{claim.test}: {claim.value:.2f} {sign} {claim.bound:.2f}")
        if self.folder is not None:
            table = [vars(claim) | {"holds": claim.holds} for claim in claims]
            text = json.dumps({**numbers, "claims": table}, default=lambda array: array.tolist())
            rounded = json.loads(text, parse_float=lambda digits: float(f"{float(digits):.3g}"))
            self._path(f"{self.name}.json").write_text(json.dumps(rounded), encoding="utf-8")

    def _path(self, name: str) -> Path:
        folder = Path(self.folder or ".")
        folder.mkdir(parents=True, exist_ok=True)
        return folder / name
