"""A problem's tables taken together: their notation, their clock, and how they are joined."""
