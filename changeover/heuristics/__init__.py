"""Heuristics, compiled with numba. This layer never imports `models`."""
