"""The kernels of the general search: the slopes of a timed list, its windows, and its moves."""
