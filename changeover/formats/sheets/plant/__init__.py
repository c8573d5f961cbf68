"""From tables to machines, and to when they work."""
