"""What a problem is made of. Each part checks its own fields."""
