"""What holds in every schedule of a problem. Bounds and models are built on it."""
