"""Kernels that decide who offloads."""

from fastmec._kernels.support.announcing import announce_compiling

announce_compiling()
