"""Our search under resources, longest waits, ovens or money: annealing on a list that `kernels.serial` places."""
