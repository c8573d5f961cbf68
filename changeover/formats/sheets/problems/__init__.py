"""From tables to the parts of a problem."""
