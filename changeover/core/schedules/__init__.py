"""Schedules: their timing and measures, and the independent checker."""
