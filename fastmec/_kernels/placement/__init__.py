"""Fills caches that serve one another's cells."""
