"""The makespan by assignments and arcs: an LP for any size, and branch and cut for few machines."""
