"""Benchmarks: many runs, and their gaps to published values."""
