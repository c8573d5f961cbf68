"""Rules, goals and methods of the user's own."""
