"""Exact models and lower bounds. This layer never imports `heuristics`."""
