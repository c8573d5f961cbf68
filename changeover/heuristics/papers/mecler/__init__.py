"""Iterated greedy for family batches and shared operations, after Mecler, Abu-Marrul, Martinelli and Hoff (2021)."""
