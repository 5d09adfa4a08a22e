"""What runs on the board: drivers, C kernels, the pipeline and the daemon."""
