"""The kernels of the search under precedence: the timed list, its slopes, and its moves."""
