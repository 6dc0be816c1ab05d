"""The quantities that are imaged: the name, unit, bound and score of each.

Surveys and results carry one of the `UNKNOWNS`, and pass themselves to its methods.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from lsl_core.inputs import Array


class Unknown:
    """The potential p. Another quantity overrides what differs."""

    key = "p"  # the attribute of a `Result` that holds it
    further_keys: tuple[str, ...] = ()  # those of the other images that come with it
    truth_key = "p_true"  # the key of a survey file that holds its true values
    format_version = 2  # the first in which its surveys and results can be saved
    phrase = "in p"  # what follows a value of it in a text
    symbol = "p"  # what a figure calls it
    unit = ""
    length_unit = ""
    depth_label = ""  # in place of the name of the last coordinate
    score_note = ""  # what a title says after the score
    bound = 0.0  # the least p that the option `nonnegative` allows

    def per_p(self, survey: Any) -> float:
        """Return the factor that turns p into this quantity."""
        return 1.0

    def per_p_in(self, result: Any) -> float:
        """Return the same factor from a result alone."""
        size = np.abs(result.p).max()
        return float(np.abs(getattr(result, self.key)).max() / size) if size else 1.0

    def truth(self, survey: Any) -> Array | None:
        """Return the true p, if the survey holds it."""
        return survey.p_true

    def score(self, survey: Any, result: Any) -> float:
        """Return the error of an image against that truth."""
        return result.score(survey.p_true)

    def scores(self, survey: Any, result: Any) -> Iterator[tuple[str, float, str]]:
        """Yield the name of each error that can be measured, its size and what it is against."""
        has_background = result.background is not None and np.any(result.background)
        against = self.truth_key + (" less the background" if has_background else "")
        yield "error", self.score(survey, result), against

    def facts(self, result: Any) -> dict[str, Any]:
        """Return the lines that a summary gains, by name. An empty one is left out."""
        return {}

    def further_images(self, result: Any) -> Iterator[tuple[str, str, Array]]:
        """Yield the title, the label and the values of each other image that is worth drawing."""
        yield from ()


class Absorption(Unknown):
    """The absorption mua = p / (3 musp), per mm."""

    key = "mua"
    further_keys = ("musp",)
    truth_key = "mua_true"
    phrase = "per mm in mua"
    symbol = r"$\mu_a$"
    unit = " (1/mm)"
    length_unit = "mm"

    def per_p(self, survey: Any) -> float:
        """Return the diffusion coefficient."""
        return 1 / (3 * survey.musp)

    def facts(self, result: Any) -> dict[str, Any]:
        """List the changes since the reference. They give the background in the user's unit."""
        changes = result.report.get("changes")
        return {} if changes is None else {"background": "", "changes": "; ".join(changes)}

    def further_images(self, result: Any) -> Iterator[tuple[str, str, Array]]:
        """Yield the scattering, unless it is uniform."""
        if result.musp is not None and np.ptp(result.musp):
            yield "scattering", r"$\mu_s'$ (1/mm)", result.musp


class Impedance(Unknown):
    """ln(Z / Z0) within the wavelet's band, for which p stands."""

    key = "log_impedance"
    truth_key = "log_impedance_true"
    format_version = 3
    phrase = "in ln Z"
    symbol = "ln(Z / Z₀)"
    depth_label = "depth at uniform speed"
    score_note = " in band"

    def truth(self, survey: Any) -> Array | None:
        """Return the true ln(Z / Z0), if the survey holds it."""
        return survey.log_impedance_true

    def score(self, survey: Any, result: Any) -> float:
        """Return the error of an image within the band."""
        return survey.image_error(result.p)

    def scores(self, survey: Any, result: Any) -> Iterator[tuple[str, float, str]]:
        """Yield the errors of the image and of the primaries."""
        yield "error", self.score(survey, result), f"{self.truth_key}, in the wavelet's band"
        if result.primaries is not None:
            yield "primaries", survey.primaries_error(result.primaries), "primaries_true"

    def facts(self, result: Any) -> dict[str, Any]:
        """Give the time zero that was found, and say what the depth means."""
        delay = result.report.get("time_zero")
        return {
            "time zero": delay and f"{delay:.2g} later than stated",
            "depth": "assumes a uniform speed; where the speed changes, reflectors are at the "
            "wrong depth",
        }


POTENTIAL = Unknown()
ABSORPTION = Absorption()
IMPEDANCE = Impedance()

UNKNOWNS = {unknown.key: unknown for unknown in (POTENTIAL, ABSORPTION, IMPEDANCE)}
"""Each by its key, under which a result file names it."""
