"""Annealing where machines are independent: the stand-in cost, the moves, and what they cost."""
