"""The planning board: a page on this machine on which a planner sees a plan, changes it, and solves again."""
