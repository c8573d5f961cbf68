"""What all solvers share: time windows, start values, size limits, and the loop over an objective's levels."""
