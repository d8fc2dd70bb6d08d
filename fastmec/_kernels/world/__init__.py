"""Kernels that draw requests and fading, move users, and find their sites."""
