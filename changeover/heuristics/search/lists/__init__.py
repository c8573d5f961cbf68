"""Our search under resources, longest waits and ovens: annealing on a list that `kernels.serial` places."""
