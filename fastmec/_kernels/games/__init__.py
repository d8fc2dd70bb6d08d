"""Kernels that decide who offloads."""
