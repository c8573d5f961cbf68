"""From grids to tables: which table each is, where its header stands, and which column is which."""
