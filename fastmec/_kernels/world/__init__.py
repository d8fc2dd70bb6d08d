"""Kernels that draw requests and fading, move users, and find their sites."""

from fastmec._kernels.support.announcing import announce_compiling

announce_compiling()
