"""What the joint fit has found, in words and in the user's quantities."""

import numpy as np

from ..runtime.messages import told_apart
from ..surveys.survey import Survey
from .diffusion import Optics
from .joint_fit import JointFit

AMBIGUOUS = 0.2
"""The part of the signal that a common gain must be able to mimic to be worth a word."""


def described(fit: JointFit, survey: Survey) -> list[str]:
    """Return a phrase for each change since the reference, and for what cannot be told apart."""
    optics, problem = Optics.of(survey), fit.model.problem
    s = optics.diffusivity * np.abs(problem.data.lambdas.imag).max()
    phrases = []
    for name, numbers in fit.estimates.items():
        one, size = numbers[0], np.sqrt(fit.variances[name])
        scope, _, kind = name.partition(" ")
        if name == "common gain":
            phrases.append(f"a common gain of {told_apart(np.exp(one), 1)[0]}")
        elif name == "common delay":
            phase = f", a phase of {-np.degrees(s * one):.1f} degrees at {s / 2e-3 / np.pi:.4g} MHz"
            phrases.append(f"a common delay of {1000 * one:.1f} ps" + (phase if s else ""))
        elif name == "common phase":
            phrases.append(f"a common phase of {np.degrees(one):.1f} degrees")
        elif name == "bulk mua":
            mua = problem.p0.mean() * optics.diffusion
            phrases.append(
                "a bulk mua of {} per mm, against {}".format(*told_apart(mua, optics.mua))
            )
        elif name == "bulk musp":
            musp = optics.musp * problem.scattering
            phrases.append(
                "a bulk musp of {} per mm, against {}".format(*told_apart(musp, optics.musp))
            )
        elif name == "scattering":
            peak = np.expm1(fit.scattering[np.abs(fit.scattering).argmax()])
            phrases.append(f"a local change of musp, by up to {peak:+.0%}")
        else:
            amount = f"{size:.1%}" if kind == "gain" else f"{1000 * size:.1f} ps"
            phrases.append(f"a drift of each {scope}'s {kind} by about {amount}")

    if "common gain" in fit.changes.keys() - fit.needed:
        _, unseen = fit.common("common gain")
        if unseen > AMBIGUOUS * np.sqrt(np.nanmean(np.abs(fit.logs[0]) ** 2)):
            phrases.append(
                f"a common drift of the gain by {unseen:.1%} cannot be told from a change of "
                "the medium, so none is taken out"
            )
    if "scattering" not in fit.priors:
        phrases.append(
            "steady light cannot tell scattering from absorption, so all is shown as mua"
        )
    return phrases
