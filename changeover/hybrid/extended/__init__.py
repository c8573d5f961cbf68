"""Solving a problem to which a user has added constraints and goals of their own."""
