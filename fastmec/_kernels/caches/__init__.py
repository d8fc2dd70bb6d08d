"""Kernels that decide what is cached."""

from fastmec._kernels.support.announcing import announce_compiling

announce_compiling()
