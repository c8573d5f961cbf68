"""The problem: its parts, its objective and clock, and the forms in which methods read it."""
