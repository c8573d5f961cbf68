"""Plans as planners edit them."""
