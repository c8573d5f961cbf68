"""Our search for any precedence graph, with every other rule: a tuned dispatch rule, then annealing on a list."""
