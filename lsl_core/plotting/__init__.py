"""Figures of surveys and results. Matplotlib loads with this folder, and only then."""
