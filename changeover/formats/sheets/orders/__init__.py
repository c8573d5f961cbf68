"""From tables to jobs, operations and the setups between them."""
