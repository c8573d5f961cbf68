"""The layouts of the public benchmark sets."""
