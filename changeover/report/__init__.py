"""What people read: summaries, schedules and live progress."""
