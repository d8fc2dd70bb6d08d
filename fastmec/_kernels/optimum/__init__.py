"""Kernels that search one cell's game for its best choices, or bound their cost."""
