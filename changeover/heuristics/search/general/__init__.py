"""Our search for any problem, under any mix of rules: a tuned dispatch rule, then annealing on the engine's list."""
