"""Matheuristics: the only layer that may import both `models` and `heuristics`."""
