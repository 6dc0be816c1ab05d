"""How a kind of data describes itself to the layers that all kinds share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from lsl_core.inputs import InputError

from .fitting.options import Options
from .formulation import Formulation
from .surveys.base import SurveyBase

_NOT_COMMON = ("sensor_width", "notes", "warnings")
_COMMON = (*(f.name for f in fields(SurveyBase) if f.name not in _NOT_COMMON), "index_base")


@dataclass(frozen=True)
class Layout:
    """One set of keys in which a file can hold a survey.

    Attributes:
        marker: the key of the data. A file that has it is never overwritten.
        required: the other necessary keys, beside the domain and `sensors`. The first holds
            the values along which the data run.
        optional: the further keys, beside those that all surveys share.
        build: makes the survey from the arrays and the memory limit.
        is_raw: whether the data are an instrument's own, which `build` calibrates.
        remedies: what to tell a user whose file lacks just this key.
    """

    marker: str
    required: tuple[str, ...]
    optional: tuple[str, ...]
    build: Callable[[dict[str, Any], float], Any]
    is_raw: bool = False
    remedies: Mapping[str, str] = field(default_factory=dict)

    @property
    def keys(self) -> tuple[str, ...]:
        """All the keys that are read."""
        return (self.marker, *self.required, *_COMMON, "lambda_axis", *self.optional)


@dataclass(frozen=True, kw_only=True)
class Kind:
    """A kind of data.

    Attributes:
        name: what a message calls it.
        holds: tells whether a survey is of this kind.
        layouts: those of its files.
        formulation: turns a survey into a linear system.
        unserved: the options and methods of `invert` that it refuses, each with its message.
        other_files: by their endings, advice on the files that `load_survey` does not read.
    """

    name: str
    holds: Callable[[object], bool]
    layouts: tuple[Layout, ...]
    formulation: Callable[[Any, Options], Formulation]
    unserved: Mapping[str, str] = field(default_factory=dict)
    other_files: Mapping[str, str] = field(default_factory=dict)

    def formulate(self, survey: SurveyBase, options: Options) -> Formulation:
        """Return the `formulation` of a survey, or refuse an option that is not served."""
        if not self.holds(survey):
            given = type(survey).__name__
            raise InputError(f"survey: expected a Survey, got {given}; see load_survey")
        for word, refusal in self.unserved.items():
            if word == options.method or vars(options).get(word):
                raise InputError(refusal)
        formulation = self.formulation(survey, options)
        formulation.bound = survey.unknown.bound
        return formulation
