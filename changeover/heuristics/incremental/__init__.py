"""Pricing and making moves where machines are independent, for every annealer that works there."""
