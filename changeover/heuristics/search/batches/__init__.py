"""How `search` takes batches and shared operations: iterated greedy, whose moves are estimated first."""
