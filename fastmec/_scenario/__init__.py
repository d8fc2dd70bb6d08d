"""Scenarios: presets, files, units and validation. Loads neither Numba nor torch."""
