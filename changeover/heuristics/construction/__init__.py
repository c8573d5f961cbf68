"""First schedules: the method `greedy`."""
