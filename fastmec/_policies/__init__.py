"""Caching policies, and the protocol that they follow."""
