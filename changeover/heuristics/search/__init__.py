"""Our own `search`. `method` chooses among the others by the features of a problem."""
