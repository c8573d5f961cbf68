"""Weighted tardiness on identical machines, after Della Croce, Garaix and Grosso (2012)."""
