"""The problem, schedules and their timing, the checker, the result, and the control of a run."""
