"""What the joint fit has found, in words and in the user's quantities."""

import numpy as np

from ..runtime.messages import told_apart
from .diffusion import Optics
from .joint_fit import JointFit
from .separation import FINEST

AMBIGUOUS = 0.2
"""The part of the signal that a common gain must be able to mimic to be worth a word."""


def described(fit: JointFit, stated: Optics, bulk: Optics) -> list[str]:
    """Return a phrase for each change since the reference, and for what cannot be told apart."""
    phrases = [_phrase(fit, name, stated, bulk) for name in fit.needed]
    if "common gain" in fit.changes.keys() - fit.needed:
        unseen = fit.unseen("common gain")
        if FINEST < AMBIGUOUS * np.sqrt(np.nanmean(np.abs(fit.logs[0]) ** 2)) < unseen:
            phrases.append(
                f"a common drift of the gain by {unseen:.1%} cannot be told from a change of "
                "the medium, so none is taken out"
            )
    if "scattering" not in fit.priors:
        phrases.append(
            "steady light cannot tell scattering from absorption, so all is shown as mua"
        )
    return phrases


def _phrase(fit: JointFit, name: str, stated: Optics, bulk: Optics) -> str:
    match name.split():
        case ["common", "gain"]:
            return f"a common gain of {told_apart(np.exp(fit.value(name)[0]), 1)[0]}"
        case ["common", "phase"]:
            return f"a common phase of {np.degrees(fit.value(name)[0]):.1f} degrees"
        case ["common", "delay"]:
            (delay,) = fit.value(name)
            omega = stated.diffusivity * fit.model.problem.data.lambdas.imag.max()
            degrees, megahertz = -np.degrees(omega * delay), 1000 * omega / (2 * np.pi)
            phase = f", a phase of {degrees:.1f} degrees at {megahertz:.4g} MHz" if omega else ""
            return f"a common delay of {1000 * delay:.1f} ps{phase}"
        case ["bulk", key]:
            found, given = told_apart(getattr(bulk, key), getattr(stated, key))
            return f"a bulk {key} of {found} per mm, against {given}"
        case [scope, kind]:
            size = np.sqrt(fit.variances[name])
            amount = f"{size:.1%}" if kind == "gain" else f"{1000 * size:.1f} ps"
            return f"a drift of each {scope}'s {kind} by about {amount}"
    peak = fit.scattering[np.abs(fit.scattering).argmax()]
    return f"a local change of musp, by up to {np.expm1(peak):+.0%}"
