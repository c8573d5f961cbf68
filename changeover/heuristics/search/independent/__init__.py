"""Annealing where machines are independent: the surrogate cost, the moves, and their cooling."""
