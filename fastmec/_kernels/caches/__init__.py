"""Kernels that decide what is cached."""
