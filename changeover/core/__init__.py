"""What every layer shares: problems, schedules and their checking, and runs."""
