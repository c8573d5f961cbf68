"""Planning again from a plan and a time: the past, the problem that is left, and the two put together."""
