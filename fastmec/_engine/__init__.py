"""Joins world, policies, solver and result file."""
