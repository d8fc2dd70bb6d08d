"""Numba kernels on flat arrays. They check nothing: their callers do."""
