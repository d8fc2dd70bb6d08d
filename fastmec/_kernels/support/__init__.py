"""What kernels of every subject use: compiling, array types and random draws."""
