"""A CP-SAT interval model of the whole problem model."""
