"""What all kernels share: the problem as arrays, the timing rule, the measures, and threads."""
