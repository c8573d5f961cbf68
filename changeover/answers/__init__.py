"""A planner's questions of a plan: when can I promise, what limits me, and how sure is the date."""
