"""What the compiled code of `heuristics` and `hybrid` shares: the problem as arrays, timing, measures, threads."""
