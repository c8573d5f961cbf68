"""A run of a method: its parameters, its start, its budget and progress, and its result."""
