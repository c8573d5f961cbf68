"""Schedules: their timing, the independent checker, and the repair of a given plan."""
