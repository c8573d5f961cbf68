"""A run of a method: its parameters, budget and progress, and its result."""
