"""Waiting that pays: later times for a timed list, where earliness costs.

1. `sliding` moves each operation, from the last to the first, as late as that harms nothing.
2. `flows` then moves whole blocks, where what is early gains more than the rest loses.
3. The list is timed again with those times for the jobs that gain by them, and all else as early as it can be.

For the list's orders that is exact if no job has two last operations, `tardy_jobs` does not share a level with
earliness, and no stop or resource is in the way. Otherwise it is a good guess, which the last step makes valid.
"""
