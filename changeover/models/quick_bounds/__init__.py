"""Lower bounds from counting work, which need no solver and next to no time."""
