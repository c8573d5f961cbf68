"""Whether a problem's parts fit together, and whether its work can be done at all."""
