"""How often warnings, uncertainties and refinement keep their promises, on the battery."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

import lsl_imaging as lsl
from lsl_core import Focusing
from lsl_core.forward.grid import sample
from lsl_imaging.fitting.options import Options
from lsl_imaging.inversion import direct_fit, formulate
from lsl_imaging.surveys.discretisation import choose_solver

from . import elongated, stopping
from .battery import FAULTS, KINDS, Trial, culprit, trial
from .core import judged
from .shapes import FIRST, SHAPES, poorer, shaped
from .tables import row, table

USELESS = 0.9
"""The error beyond which an image needs a warning, as it does if a fault has doubled its error."""

WORSE = 0.05
"""The rise of the error that counts as a refinement, or more data, having done harm."""

BEHIND = 0.1
"""The excess over Born's error that counts as LSL having failed."""

FEATURE = 0.2
"""The fraction of its peak above which a medium counts as a feature."""

Item = TypeVar("Item")

_CAUSES = {
    "width": "sensor_width",
    "gain": "F and dF are about",
    "sensor gain": "sensor {} ",
    "moved sensor": "sensor {} ",
    "swapped sensors": "sensor {} ",
    "depth": "extent",
    "understated noise": "noisier than stated",
    "sign of λ": "opposite sign",
    "resonances": "resonances",
}


@dataclass(frozen=True)
class Image:
    """The error of one image, and how much of the truth its error bars cover.

    `width` is their median in the features, over the rms error there.
    """

    error: float
    covered: float
    covered_in_features: float
    width: float
    warned: bool

    @classmethod
    def of(cls, result: lsl.Result, survey: lsl.Survey) -> "Image":
        """Judge a result against the survey's true medium."""
        assert survey.p_true is not None
        assert result.uncertainty is not None
        truth, weights = sample(survey.p_true, result.grid), result.grid.weights
        miss, bars = np.abs(result.p.ravel() - truth), result.uncertainty.ravel()
        inside = weights * (np.abs(truth) > FEATURE * np.abs(truth).max())
        whole, features = (
            float(np.average(miss <= 2 * bars, weights=w)) for w in (weights, inside)
        )
        width = np.median(bars[inside > 0]) / np.sqrt(np.average(miss**2, weights=inside))
        error = (result.score if survey.is_optical else result.error)(survey.p_true)
        return cls(error, whole, features, float(width), bool(result.report["warnings"]))


@dataclass(frozen=True)
class Outcome:
    """What became of one survey. A refused one has a message and no images."""

    messages: str
    direct: Image | None = None
    refined: Image | None = None

    @property
    def error(self) -> float:
        """The error of the direct image."""
        return self.direct.error if self.direct else np.inf

    @property
    def worsened(self) -> bool:
        """Whether refinement ended clearly above its start."""
        return self.refined is not None and self.refined.error > self.error + WORSE


@dataclass(frozen=True)
class Verdict:
    """A trial's sound survey, by the paper's method, Born and LSL, and its spoilt twin.

    `unchecked` is the twin's error if no fault were looked for and taken out.
    """

    trial: Trial
    paper: float
    paper_is_born: bool
    focused: float
    born: float
    sound: Outcome
    spoilt: Outcome
    unchecked: float

    @property
    def harmed(self) -> bool:
        """Whether the twin's image needs a warning."""
        return max(self.unchecked, self.spoilt.error) > min(2 * self.sound.error, USELESS)

    @property
    def named(self) -> bool:
        """Whether a message names the twin's fault, with its sensor if it has one."""
        return _CAUSES[self.trial.fault].format(culprit(self.trial)) in self.spoilt.messages


def task(number: int) -> tuple[lsl.Survey, dict[str, Any]]:
    """Return the sound survey of this number, in any part of the battery, and its options.

    Every second medium that allows it is imaged with p >= 0, in the first and the third part.
    """
    if number < FIRST:
        chosen = trial(number)
        return chosen.sound(), {"nonnegative": chosen.positive and number // 2 % 2 == 1}
    if number < stopping.FIRST:
        return shaped(number).sound(), {}
    if number >= elongated.FIRST:
        return elongated.survey(number), {}
    survey = stopping.survey(number)
    is_bounded = np.min(np.asarray(survey.p_true)) >= 0 and number // len(stopping.FAMILIES) % 2
    return survey, {
        "nonnegative": bool(is_bounded),
        "method": "rytov" if survey.is_optical else "lsl",
    }


def kind(number: int) -> str:
    """Say in a few words what the survey of this number is."""
    if number >= elongated.FIRST:
        return elongated.family(number)
    if number >= stopping.FIRST:
        return stopping.family(number)
    return (
        trial(number).kind if number < FIRST else f"{shaped(number).kind}, {shaped(number).shape}"
    )


def outcome(number: int) -> Outcome:
    """Invert and refine the sound survey of this number."""
    return _run(*task(number))


def judge(number: int) -> Verdict:
    """Invert a trial's two surveys."""
    chosen, (sound, options) = trial(number), task(number)
    spoilt = chosen.spoilt()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lsl.SurveyWarning)
        born = lsl.invert(sound, method="born", **options).error(sound.p_true)
        outcomes = _run(sound, options), _run(spoilt, options)
        is_mended = any(done in outcomes[1].messages for done in ("taken out", "divided out"))
        unchecked = _unchecked(spoilt, Options(**options)) if is_mended else outcomes[1].error
    return Verdict(chosen, *by_the_core(number), born, *outcomes, unchecked)


def by_the_core(number: int) -> tuple[float, bool, float]:
    """Return the paper's error, whether that image is Born's, and the error with focusing.

    Focusing gets the bound p >= 0 wherever the toolkit does.
    """
    survey, options = task(number)
    report: dict[str, Any] = {}
    paper = by_the_paper(survey, report=report)
    focusing = Focusing(nonnegative=options.get("nonnegative", False))
    return paper, report.get("method") == "born", by_the_paper(survey, regulariser=focusing)


def by_the_paper(survey: lsl.Survey, **options: Any) -> float:
    """Return the error of `lsl_core.reconstruct` on the solver of `invert`; 1 if it refuses."""
    solver, _ = choose_solver(survey, np.abs(survey.lambdas).max(), None, None)
    try:
        return judged(survey, solver, check=False, **options)[0]
    except lsl.InputError:
        return 1.0


class ShapeVerdict(NamedTuple):
    """A `shaped` survey by Born and by LSL, and the error of LSL with only part of its data.

    `cheated_rise` is what the rest of the data add to the error even with the exact fields.
    """

    shape: str
    born: float
    sound: Outcome
    poorer: float
    cheated_rise: float


def judge_shape(number: int) -> ShapeVerdict:
    """Invert a survey of the battery's second part, and its poorer twin."""
    chosen = shaped(number)
    survey = chosen.sound()
    born = lsl.invert(survey, method="born").error(survey.p_true)
    twin = poorer(survey, number)
    with_less = lsl.invert(twin).error(survey.p_true)
    full, part = (lsl.invert(s, method="cheated").error(survey.p_true) for s in (survey, twin))
    return ShapeVerdict(chosen.shape, born, _run(survey, {}), with_less, full - part)


def _unchecked(survey: lsl.Survey, options: Options) -> float:
    """Return the error of the direct image as it stands before the checks."""
    assert survey.p_true is not None
    formulation = formulate(survey, options)
    direct = direct_fit(formulation, options)
    truth, weights = sample(survey.p_true, formulation.grid), formulation.grid.weights
    squared = weights @ (formulation.problem.p0 + direct.contrast - truth) ** 2
    return float(np.sqrt(squared / (weights @ truth**2)))


def _run(survey: lsl.Survey, options: dict[str, Any]) -> Outcome:
    try:
        direct = refined = lsl.invert(survey, **options)
    except lsl.InputError as error:
        return Outcome(str(error))
    messages = " ".join(direct.report["warnings"])
    if "taken out" not in messages:  # such a survey is not refined, so this saves a repeat
        refined = lsl.invert(survey, refine=True, **options)
    return Outcome(messages, Image.of(direct, survey), Image.of(refined, survey))


def _count(items: Sequence[Item], test: Callable[[Item], object]) -> str:
    hits = sum(bool(test(item)) for item in items)
    return f"{hits} of {len(items)} ({hits / max(len(items), 1):.1%})"


def _spread(values: Iterable[float]) -> str:
    middle, high = np.percentile(list(values), [50, 90])
    return f"{middle:.2f} ({high:.2f})"


def report(verdicts: Sequence[Verdict]) -> None:
    """Print the battery's tables."""
    sound, spoilt = [v.sound for v in verdicts], [v.spoilt for v in verdicts]
    table(
        "Kind", "paper's method", "with focusing", "Born", "LSL", "refined", "LSL better than Born"
    )
    for array in KINDS:
        some = [v for v in verdicts if v.trial.kind == array]
        refined = [v.sound.refined.error for v in some if v.sound.refined]
        wins = sum(v.sound.error < v.born for v in some)
        errors = (
            [v.paper for v in some],
            [v.focused for v in some],
            [v.born for v in some],
            [v.sound.error for v in some],
            refined,
        )
        row([array, *map(_spread, errors), f"{wins} of {len(some)}"])
    print(f"\n{sum(v.paper_is_born for v in verdicts)} of the paper's images are Born's.")

    table("Fault", "Surveys", "Harmed", "of these, warned or refused", "and the cause named")
    for fault in FAULTS:
        some = [v for v in verdicts if v.trial.fault == fault]
        harmed = [v for v in some if v.harmed]
        told = sum(bool(v.spoilt.messages) for v in harmed)
        row([fault, len(some), len(harmed), told, sum(v.named for v in harmed)])

    due = [v.spoilt for v in verdicts if v.harmed] + [o for o in sound if o.error > USELESS]
    table("Promise", "Measured")
    row(["warned or refused, where that is due", _count(due, lambda o: o.messages)])
    row(["sound surveys with a warning", _count(sound, lambda o: o.messages)])
    row(["the same, once refined", _count(sound, lambda o: o.refined and o.refined.warned)])
    row(["refinement ends more than 0.05 worse", _count(sound + spoilt, lambda o: o.worsened)])
    row(["the same, of the sound surveys", _count(sound, lambda o: o.worsened)])
    _report_uncertainty(sound)


def report_shapes(verdicts: Sequence[ShapeVerdict]) -> None:
    """Print the tables of the battery's second part."""
    table("Medium", "Born", "LSL", "refined", "with a warning")
    for shape in SHAPES:
        some = [v for v in verdicts if v.shape == shape]
        refined = [v.sound.refined.error for v in some if v.sound.refined]
        errors = [v.born for v in some], [v.sound.error for v in some], refined
        warned = sum(bool(v.sound.messages) for v in some)
        row([shape, *map(_spread, errors), f"{warned} of {len(some)}"])

    promises: dict[str, Callable[[ShapeVerdict], bool]] = {
        "more λ or sensors raise the error by more than 0.05": (
            lambda v: v.sound.error > v.poorer + WORSE
        ),
        "the same for the cheated image": lambda v: v.cheated_rise > WORSE,
        "LSL ends more than 0.1 behind Born, with no warning": (
            lambda v: v.sound.error > v.born + BEHIND and not v.sound.messages
        ),
        "refinement ends more than 0.05 worse": lambda v: v.sound.worsened,
    }
    table("Failure", "Measured")
    for name, has_failed in promises.items():
        row([name, _count(verdicts, has_failed)])
    _report_uncertainty([v.sound for v in verdicts])


def report_stopping(outcomes: Mapping[int, Outcome]) -> None:
    """Print the table of the battery's third part."""
    table("Surveys", "direct", "refined", "refined, with a warning", "0.05 worse, with none")
    for family in dict.fromkeys(stopping.FAMILIES):
        some = [outcome for number, outcome in outcomes.items() if kind(number) == family]
        refined = [outcome.refined for outcome in some if outcome.refined]
        errors = [outcome.error for outcome in some], [image.error for image in refined]
        warned = sum(image.warned for image in refined)
        harmed = sum(o.worsened and not o.refined.warned for o in some if o.refined)
        row([family, *map(_spread, errors), f"{warned} of {len(some)}", harmed])


def born_error(number: int) -> float:
    """Return the error of Born's image of the sound survey of this number."""
    survey, options = task(number)
    options["method"] = "born"
    return lsl.invert(survey, **options).error(survey.p_true)


def report_elongated(outcomes: Mapping[int, Outcome], born: Mapping[int, float]) -> None:
    """Print the table of the battery's fourth part."""
    table("Domain", "Born", "LSL", "refined", "with a warning")
    for family in elongated.FAMILIES:
        numbers = [number for number in outcomes if kind(number) == family]
        some = [outcomes[number] for number in numbers]
        errors = (
            [born[number] for number in numbers],
            [outcome.error for outcome in some],
            [outcome.refined.error for outcome in some if outcome.refined],
        )
        warned = sum(bool(outcome.messages) for outcome in some)
        row([family, *map(_spread, errors), f"{warned} of {len(some)}"])


def _report_uncertainty(outcomes: Sequence[Outcome]) -> None:
    table("Truth within two standard deviations", "whole domain", "inside features", "width")
    for name in ("direct", "refined"):
        images = [image for outcome in outcomes if (image := getattr(outcome, name))]
        fractions = np.transpose([(image.covered, image.covered_in_features) for image in images])
        covered = (f"{s.mean():.0%} ({np.percentile(s, 10):.0%})" for s in fractions)
        row([name, *covered, _spread(image.width for image in images)])
