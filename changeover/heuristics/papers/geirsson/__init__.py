"""Monte Carlo rollouts for job shops, after Geirsson (2012)."""
