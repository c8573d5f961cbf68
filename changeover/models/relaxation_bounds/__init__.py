"""Lower bounds from solving a relaxation, for as long as the budget allows."""
