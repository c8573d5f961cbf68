"""Multi-heuristic rollout, after Ciavotta, Meloni and Pranzo (2016)."""
