"""Imperfect data: calibration, and the checks behind errors and warnings."""
