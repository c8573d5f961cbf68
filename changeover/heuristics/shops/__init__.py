"""Makespan in job shops and flexible job shops: tabu search, and Monte Carlo rollouts."""
