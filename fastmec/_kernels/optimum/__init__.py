"""Kernels that search one cell's game for its best choices, or bound their cost."""

from fastmec._kernels.support.announcing import announce_compiling

announce_compiling()
