"""Studies: many runs, their analysis, and tuning."""
