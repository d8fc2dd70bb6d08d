"""Kernels that decide who offloads in a network of cells, which share their channels."""
