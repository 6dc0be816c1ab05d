"""Finding our keys among the names that people give their variables."""

import difflib
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from lsl_core.inputs import Array, InputError

from ..runtime.messages import listed, printable, warn
from .formats.variables import Variables
from .kinds import ALL_KEYS, KINDS, MARKERS

_OTHER_NAMES = {
    "lambdas": ("lambda", "λ"),
    "sensors": ("sensor",),
    "sensor_width": ("sensorwidths",),
    "extent": ("extents",),
    "times": ("time",),
    "frequencies": ("frequency",),
}
_EVERYDAY_WORDS = ("noise", "origin")  # alone, they do not make a struct part of the survey
_DEEPEST = 4  # structs within structs; an HDF5 group may even contain itself
_LIKENESS = 0.87  # a slip of one letter in a name of eight or more
_MOST_LISTED = 30


def _bare(name: str) -> str:
    """Return a name without its struct."""
    return name.rpartition(".")[2]


def _folded(name: str) -> str:
    """Return a name without its struct, letter case and separators."""
    return re.sub(r"[\s_-]", "", _bare(name)).lower()


def scopes(variables: Variables, *, strict: bool = False, prefix: str = "") -> Iterator[Variables]:
    """Yield the top level of a file, then each struct or group in it, under dotted names.

    What cannot be looked into is passed over, unless the search is `strict`.
    """
    yield {prefix + name: variable for name, variable in variables.items()}
    if prefix.count(".") < _DEEPEST:
        for name, variable in variables.items():
            with suppress(*([] if strict else [Exception])):  # each library fails in its own way
                yield from scopes(variable.fields(), strict=strict, prefix=f"{prefix}{name}.")


@dataclass(frozen=True)
class Contents:
    """The variables of a file that may stand for our keys.

    Attributes:
        variables: those at the top level, and in the structs that hold the survey itself.
        spare: those of further structs, which supply the keys that the survey lacks.
        foreign: those of structs that are about something else, such as another survey.
    """

    variables: Variables
    spare: Variables = field(default_factory=dict)
    foreign: Variables = field(default_factory=dict)
    _loaded: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def of_survey(cls, variables: Variables) -> "Contents":
        """Sort the variables of a file and of its structs by what they are to its survey."""

        def parts_in(scope: Variables) -> list[bool]:
            parts = (("extent", "mesh_nodes"), ("sensors",), MARKERS)
            return [any(map(cls(scope).names, keys)) for keys in parts]

        top, *structs = scopes(variables)
        contents, is_whole = cls(top), all(parts_in(top))
        data_keys = {kind.marker for kind in KINDS}
        telling = [key for key in ALL_KEYS if key not in _EVERYDAY_WORDS]
        for struct in structs:
            is_relevant = any(cls(struct).names(key, required=True) for key in telling)
            if not is_whole and any(parts_in(struct)):
                contents.variables.update(struct)
            elif is_relevant and data_keys.isdisjoint(map(_bare, struct)):
                contents.spare.update(struct)
            else:
                contents.foreign.update(struct)
        if not any(parts_in(contents.variables)):  # a struct that could not be opened says why
            list(scopes(variables, strict=True))
        return contents

    def names(self, key: str, *, required: bool = False) -> list[str]:
        """Return the variables that stand for a key: those whose spelling is the nearest.

        Another word serves only for a `required` key: in an optical file that needs no
        `lambdas`, a variable `lambda` is the wavelength.
        """
        others = _OTHER_NAMES.get(key, ()) if required else ()
        for spelling, wanted in ((_bare, [key]), (_folded, [_folded(key)]), (_folded, others)):
            for scope in (self.variables, self.spare):
                if names := [name for name in scope if spelling(name) in wanted]:
                    return names
        return []

    def read(self, key: str, *, required: bool = False) -> Array | None:
        """Return the array under a key; None if it is absent, or empty like MATLAB's []."""
        names = self.names(key, required=required)
        if not names:
            return None
        values = self._load(names[0], key)
        if not all(self._are_equal(key, names[0], other) for other in names[1:]):
            both = printable(" and ".join(names))
            raise InputError(f"{key}: the file holds {both}, which differ; keep one")
        return values if values.size else None

    def name_the_ignored(self, keys: Collection[str]) -> None:
        """Warn of each variable that has, or nearly has, a key's name but serves none of `keys`."""
        serving = {key: self.names(key, required=True) for key in keys}
        absent = {_folded(key): key for key in keys if not serving[key]}
        for name in sorted(set(self._everything).difference(*serving.values())):
            key = _bare(name)
            if serving.get(key):
                if not self._are_equal(key, name, serving[key][0]):
                    warn(f"{name}: ignored in favour of {serving[key][0]}")
            elif name in self.foreign:
                if _folded(name) in absent:
                    warn(f"{name}: ignored; if it belongs to this survey, save it beside the data")
            elif key in ALL_KEYS and key != "times":  # without a record, times mean nothing
                warn(f"{name}: ignored, since it does not apply to this kind of survey")
            else:
                for match in difflib.get_close_matches(_folded(name), absent, 1, _LIKENESS):
                    warn(f"{name}: not a key, and ignored; if it is {absent[match]}, rename it")

    def listing(self) -> str:
        """Name what the file holds, for a message."""
        names = sorted(map(printable, self._everything), key=str.lower)
        return listed(names, _MOST_LISTED) or "nothing"

    @property
    def _everything(self) -> Variables:
        return self.variables | self.spare | self.foreign

    def _load(self, name: str, key: str) -> Array:
        if name not in self._loaded:
            self._loaded[name] = self._everything[name].load(key)
        return self._loaded[name]

    def _are_equal(self, key: str, *names: str) -> bool:
        with suppress(InputError):  # what cannot be read equals nothing
            one, other = (self._load(name, key).squeeze() for name in names)
            may_have_gaps = one.dtype.kind in "fc" and other.dtype.kind in "fc"
            return np.array_equal(one, other, equal_nan=may_have_gaps)
        return False
