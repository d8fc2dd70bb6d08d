"""Kernels that draw requests and fading."""
