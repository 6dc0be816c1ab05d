"""A survey made ready for a fit: checked against physics, calibrated and discretised."""

from .spectral import Problem

__all__ = ["Problem"]
