"""A start for shops without buffers: whole jobs are taken out, and put back where the schedule stays shortest.

Nearly every move of one step ends in a deadlock there. `graph` has the schedule and its longest paths, `insertion`
finds the place of a job, and `method` anneals. Downtime, batches and resources are left to the search that follows.
"""
